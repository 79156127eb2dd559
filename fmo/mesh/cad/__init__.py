"""Solids as a CAD kernel holds them, and their meshes."""
