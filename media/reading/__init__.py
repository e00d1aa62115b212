"""Recordings in any container that FFmpeg reads."""
