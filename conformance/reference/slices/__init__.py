"""Clause 12: lossless slices. Start reading at frame.py."""
