"""SVMC, a video codec in Python."""
