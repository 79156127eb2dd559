"""The delivered shape: a level set, the mesh that is cut along it, and its improvement."""
