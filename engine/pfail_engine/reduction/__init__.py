"""Sufficient dimension reduction: the few directions that a limit state depends on, and a surrogate along them."""
