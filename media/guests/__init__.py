"""Frames as other Python libraries hold them: Pillow, PyAV and VapourSynth."""
