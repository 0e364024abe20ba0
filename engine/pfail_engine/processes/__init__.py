"""Reliability over time: how often a design under a stationary process passes from safe to failed."""
