"""Internal: what runs on a Dask worker."""
