"""The memory of frames and of pictures that are being coded."""
