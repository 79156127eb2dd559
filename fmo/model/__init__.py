"""Meshes, elements, supports and loads, reduced to one discrete problem."""
