"""The tuned chain, written once for processor cores and GPUs.

The modules here are the physics. They compute on vectors, which hold one value for each of the blocks that run side
by side, and know nothing of what a vector is. `primitives` is the compiler's side of that.
"""
