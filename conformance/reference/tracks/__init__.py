"""Tracks and notes, "Codecs": sound and subtitles, as files that ordinary tools open."""
