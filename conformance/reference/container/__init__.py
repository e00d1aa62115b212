"""The container: packets, and the tracks and notes that optional ones hold."""
