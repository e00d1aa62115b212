"""Takes frames in, and holds them until enough is known to code them."""
