"""Decisions for lossless slices: vectors, filters, and the mode of each block."""
