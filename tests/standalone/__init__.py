"""The standalone decoders: their tests, their fuzzer and their benchmark."""
