"""Result files: the HDF5 format, merging, and BLER tables in CSV."""
