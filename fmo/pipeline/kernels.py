"""The compile job: fills the kernel cache once, so that solves that start together need not."""

from pathlib import Path

from fmo.methods.solve import compile_kernels


def run(marker: str) -> None:
    compile_kernels()
    Path(marker).touch()
