"""The neural loop filter: a small trained network that mends a deblocked picture, tile by tile."""
