"""The fast method: score every block's fade, decode only a random few, and correct the guess by those.

A block counts y = w (q + d (e - q) / p). Here w is its importance weight, q the guessed chance that it fails, p its
chance of being decoded, d whether it was, and e whether it then failed. The mean of y is the BLER whatever the guess
is. docs/guides/sampling.md explains the method to its users.

`training` fits the guess, `rule` sets the chances, and `sampler` runs the batches.
"""
