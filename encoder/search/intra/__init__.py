"""The search for a block's intra prediction."""
