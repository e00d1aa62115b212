"""Clauses 6 to 9: prediction, the residual and the loop filters."""
