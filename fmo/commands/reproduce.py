"""`fmo reproduce`."""

from argparse import Namespace

from fmo.pipeline.reproduce import reproduce


def run(arguments: Namespace) -> int:
    return reproduce(arguments.snakemake)
