"""Streams that are damaged, crafted or past a limit, and what must become of them."""
