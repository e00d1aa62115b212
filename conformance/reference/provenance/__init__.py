"""Provenance and takes: what a stream was made from, and whether it still gives that."""
