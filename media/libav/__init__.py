"""The formats that need FFmpeg's libraries. Importing this package costs 50 ms."""
