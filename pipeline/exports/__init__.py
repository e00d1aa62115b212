"""`svmc.export`, and the outputs that are made for viewers and not to be exact."""
