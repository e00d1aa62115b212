"""Spends the search's effort where a block can still gain."""
