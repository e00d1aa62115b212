"""Whole recordings in and out: `svmc.encode`, `svmc.open`, and chunks on Dask."""
