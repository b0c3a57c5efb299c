"""Limits that a campaign needs before any of the engine's heavy parts are loaded."""

QUEUES_PER_GPU = 4  # streams: while one is in its last rounds of decoding, which are nearly empty, the others fill it
POINTS_PER_GPU = 64  # in flight at once; the queues launch those that wait together
