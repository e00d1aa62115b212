"""All that the encoder and the decoder must agree on."""
