"""Estimators for the tools that a picture header carries."""
