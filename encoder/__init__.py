"""The encoder: decisions only."""
