"""Lookup tables from SNR or C/N0 to a format, and their writers."""
