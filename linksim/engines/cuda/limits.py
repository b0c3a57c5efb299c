"""How much work a GPU is given at once. This module loads nothing, so any machine may import it."""

QUEUES_PER_GPU = 8  # points in flight: the hardware queues that a driver opens by default
