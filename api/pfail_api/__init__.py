"""Internal: the REST routes."""
