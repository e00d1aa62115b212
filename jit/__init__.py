"""The kernel layer: typed Python functions compiled by numba, cached, and called by symbol."""
