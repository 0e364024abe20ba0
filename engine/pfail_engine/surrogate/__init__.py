"""Surrogates of the limit state: their designs, their fit, and integrals over them."""
