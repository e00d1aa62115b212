"""Clauses 1, 3 and 11: the notation, arithmetic decoder and tables that all else rests on."""
