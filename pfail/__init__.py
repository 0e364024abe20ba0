"""Failure probabilities, with honest error bars, from few solver runs."""
