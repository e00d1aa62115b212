"""Turns what a prediction leaves into levels, or into a palette."""
