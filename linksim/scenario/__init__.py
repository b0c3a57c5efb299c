"""The satellite, the terminal, the cell, the site and the traffic, as a file states them and as frozen values."""
