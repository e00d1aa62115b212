"""Cutting, joining and relabelling streams, with their frames copied. See docs/editing.md."""
