"""The search for a block's motion."""
