"""Running models on Dask."""
