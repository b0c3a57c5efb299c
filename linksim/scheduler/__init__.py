"""Choosing the formats of data, grants and ACKs from their curves."""
