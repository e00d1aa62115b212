"""The player for browsers, and what writes it out."""
