"""`svmc bench`: our presets and tools beside other encoders, on any footage."""
