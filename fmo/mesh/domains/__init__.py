"""Boxes and closed surfaces, as the cells of a regular grid."""
