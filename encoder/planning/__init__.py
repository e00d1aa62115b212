"""What is settled about a frame before it is coded: references, weights and quantisers."""
