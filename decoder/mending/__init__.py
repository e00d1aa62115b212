"""Mends a damaged stream from its parity, as it is read. See docs/format/parity.md."""
