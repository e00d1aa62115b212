"""Clause 4: picture and block syntax."""
