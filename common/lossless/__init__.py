"""Lossless frames of format 3, which are coded sample by sample in independent slices."""
