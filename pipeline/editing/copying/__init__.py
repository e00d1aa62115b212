"""Copies a run of frames, with all that goes with it, from one stream into another."""
