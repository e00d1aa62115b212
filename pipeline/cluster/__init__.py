"""Long encodes: chunks on a Dask cluster, kept until they are joined."""
