"""Fills the kernel cache."""

from fmo.solver import compile_kernels


def measure() -> dict[str, float]:
    compile_kernels()
    return {}
