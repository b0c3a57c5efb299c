"""From counts to decisions: intervals, curves, lookup tables, geometry and the link budget."""
