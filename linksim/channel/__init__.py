"""The statistics of the channel, in NumPy: tap profiles, Doppler and frequency selectivity."""
