"""Post-processing of the weighted failure sample."""
