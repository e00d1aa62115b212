"""Clause 2: the sequence and frame headers."""
