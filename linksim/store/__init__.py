"""Result files: the HDF5 format, its ledger of counts, and merging."""
