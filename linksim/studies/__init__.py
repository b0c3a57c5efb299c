"""Simulations that run as a campaign: sweeps, threshold searches, and the search among formats."""
