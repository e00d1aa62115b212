"""The search for each block's best coding."""
