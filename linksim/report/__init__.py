"""Plots, and the HTML report of the paper."""
