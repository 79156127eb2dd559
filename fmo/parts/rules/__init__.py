"""Manufacturing rules. Each is one class that owns its map on the design and its measurement."""
