"""Body loads as affine fields A (3, 4): the force on a unit of mass at x is A·(x, 1)."""

import numpy as np

from fmo.arrays import Floats


def gravity(acceleration: Floats) -> Floats:
    return np.column_stack([np.zeros((3, 3)), acceleration])


def centrifugal(spin: Floats, point: Floats) -> Floats:
    """−ω × (ω × r), with r measured from a point on the axis."""
    return _about(point, (spin @ spin) * np.eye(3) - np.outer(spin, spin))


def tangential(angular_acceleration: Floats, point: Floats) -> Floats:
    """α × r"""
    return _about(point, np.cross(np.eye(3), angular_acceleration))


def _about(point: Floats, gradient: Floats) -> Floats:
    return np.column_stack([gradient, -gradient @ point])
