"""Fills the kernel cache."""

from benchmarks.jobs.problems import load
from fmo.methods.solve import compile_kernels
from fmo.runs.settings import Settings


def measure() -> dict[str, float]:
    compile_kernels()
    for name, material in (("32x16x16", "free"), ("32x16x16", "isotropic"), ("michell", "free")):
        compile_kernels(Settings(algorithm="splitting"), load(name, material))
    return {}
