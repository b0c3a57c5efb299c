"""Slow, literal chains that take none of the engines' shortcuts, for checking them."""
