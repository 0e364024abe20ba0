"""Sampling that corrects FORM and SORM, after Fujita and Rackwitz (1988)."""
