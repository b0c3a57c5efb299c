"""Real satellites: their orbital elements, and when they are in view of a site."""
