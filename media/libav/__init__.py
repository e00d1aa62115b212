"""Thin layers over PyAV that reading, writing and the player share. Importing it costs 50 ms."""
