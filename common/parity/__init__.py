"""Parity that mends a damaged stream. See docs/format/parity.md."""
