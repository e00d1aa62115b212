"""Motion: deriving it from neighbours, and predicting with it."""
