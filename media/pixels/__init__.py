"""Samples as numpy arrays: their layouts, their colours, and changes for viewing."""
