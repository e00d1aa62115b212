"""A stream as frames, sound, subtitles or a whole recording: `svmc.open`, and what it calls."""
