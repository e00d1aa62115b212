"""The decoder: packets to frames, seeking and recovery."""
