"""Each vector kernel beside a plain numpy twin."""
