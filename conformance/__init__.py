"""The conformance suite and its reference decoder."""
