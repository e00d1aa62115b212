"""The search for text and flat graphics: palettes, and exact repeats."""
