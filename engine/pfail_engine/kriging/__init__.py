"""Universal kriging."""
