"""Curves: loading them, their intervals, and reading them between their points."""
