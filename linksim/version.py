"""The release number, and the versions of the physics and the random draws that results are keyed by."""

VERSION = "0.2.0"

# Raise this when a change alters the distribution of the counts. Counts of different model versions never add.
MODEL_VERSION = 1

# Add a name when a change alters the counts that a seed gives on the cpu and cuda engines, but not their distribution.
# The last one is the `engine` of new streams, which add to the old ones in the same curve.
KERNEL_DRAWS = ("cpu", "cpu-2")
