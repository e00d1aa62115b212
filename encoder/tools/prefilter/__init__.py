"""The temporal pre-filter, which takes noise out of a frame before it is coded."""
