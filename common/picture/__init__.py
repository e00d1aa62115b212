"""Reconstruction: from parsed blocks to a finished picture."""
