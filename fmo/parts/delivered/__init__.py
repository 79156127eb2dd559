"""The analysis of a shape on a mesh that fits it."""

from fmo.parts.delivered.loop import analyse_shape

__all__ = ["analyse_shape"]
