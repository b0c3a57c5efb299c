"""The release number, and the version of the physics that results are keyed by."""

VERSION = "0.1.0"

# Raise this when a change alters the counts that given settings and a given seed produce.
# Counts of different model versions are never added together.
MODEL_VERSION = 1
