"""Internal: study, result and API types, and the formula language."""
