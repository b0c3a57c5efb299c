"""HARQ timelines of a half-duplex terminal: formulas, baselines and checkers.

It knows no curves.
"""
