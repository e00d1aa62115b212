"""Random legal streams, for the vectors and the fuzzer."""
