"""Parity: the optional packets that check a stream's bytes, and restore them."""
