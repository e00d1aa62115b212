"""What the encoder is given: a stream as a source, and the parts and views of any source."""
