"""Measure speed and memory, print them against their targets, and renew docs/performance.md."""

import argparse
import sys
from collections.abc import Sequence
from dataclasses import replace

from benchmarks import (
    delivery,
    files,
    interior_point,
    kernels,
    lightest,
    limits,
    output,
    parts,
    shape_analysis,
    shells,
    splitting,
)
from benchmarks.scale import SMALL, Scale
from benchmarks.store import ROOT, NotMeasured, Store

PAGE = ROOT / "docs" / "performance.md"
SECTIONS = {
    section.__name__: section
    for module in (
        interior_point,
        splitting,
        kernels,
        lightest,
        limits,
        shells,
        parts,
        delivery,
        shape_analysis,
        files,
    )
    for section in module.SECTIONS
}


def main(argv: Sequence[str] | None = None) -> int:
    options = _parser().parse_args(argv)
    scale = replace(SMALL if options.small else Scale(), finish_peers=options.finish_peers)
    store = Store(ROOT / "results" / "benchmark", again=options.again)
    failed = False
    for name in options.only:
        print(f"## {name}\n", flush=True)
        store.used.clear()
        try:
            report = SECTIONS[name](store, scale)
        except NotMeasured as reason:
            print(f"Not measured, so the page keeps its figures: {reason}.\n")
            failed = True
            continue
        figures = output.figures(name, report, store.used)
        print(figures, output.verdicts(report, store.used), sep="\n\n", end="\n\n")
        if not options.small:
            output.rewrite(PAGE, name, figures)
    return int(failed)


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument(
        "--only", nargs="+", choices=SECTIONS, default=list(SECTIONS), help="just these sections"
    )
    parser.add_argument("--again", action="store_true", help="repeat stored measurements too")
    parser.add_argument(
        "--small", action="store_true", help="a trial on coarse meshes that leaves the page alone"
    )
    parser.add_argument(
        "--finish-peers", action="store_true", help="let a peer go on once its target is decided"
    )
    return parser


if __name__ == "__main__":
    sys.exit(main())
