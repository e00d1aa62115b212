"""Builds kernels into files that need no Python: a WebAssembly module, or a shared library."""
