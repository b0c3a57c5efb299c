"""Whole studies: sweeps, threshold searches, validation against 3GPP, and the paper."""
