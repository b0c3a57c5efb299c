"""The geometry of a circular orbit, and the link budget."""
