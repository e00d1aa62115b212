"""Video that needs no codec: arrays, raw files and y4m."""
