"""How each vector of the catalogue is made, and what it must cover."""
