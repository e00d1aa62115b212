"""Sound as arrays: decoding, placing in time and on speakers, and coding. PyAV has the codecs."""
