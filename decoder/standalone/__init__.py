"""The decoder for hosts that have no Python: in WebAssembly, and as a C library."""
