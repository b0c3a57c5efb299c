"""What the public functions return: dicts and lists whose keys have types, and which show as tables."""
