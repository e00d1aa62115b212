"""Codes one planned frame: runs the tools and the search, and writes the result."""
