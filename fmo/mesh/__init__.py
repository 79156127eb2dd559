"""Meshes: making, cleaning, refining and selecting. They know no loads."""
