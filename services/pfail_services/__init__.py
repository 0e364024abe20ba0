"""Internal: the store, the coordinator and dispatch to Dask."""
