"""Where the satellite is, and what reaches it: geometry, orbits and the link budget."""
