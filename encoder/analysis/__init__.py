"""What the encoder learns from source frames before it codes them."""
