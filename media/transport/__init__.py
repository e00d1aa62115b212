"""MPEG transport streams (ITU-T H.222.0), as far as FFmpeg cannot follow them for us."""
