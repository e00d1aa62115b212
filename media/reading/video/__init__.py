"""A video stream's way from packets to frames."""
