"""The most probable failure points, and the shape of the limit state around them."""
