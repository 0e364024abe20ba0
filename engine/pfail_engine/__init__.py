"""Internal: the mathematics. It does no I/O."""
