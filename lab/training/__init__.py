"""Trains what the codec has learnt: probabilities, the search's networks, and the neural filter."""
