"""What a problem is made of, and how a definition becomes one on a mesh."""
