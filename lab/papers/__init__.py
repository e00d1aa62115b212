"""The papers' experiments, run on the real encoder and decoder."""
