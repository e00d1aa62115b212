"""The bitstream's syntax, written once for writing, reading and counting bits."""
