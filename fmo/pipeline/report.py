"""The report job: tables, figures and both reports, in one process."""

from pathlib import Path

from fmo.study.report import build_report


def run(metrics: str, histories: str, directory: str, runs: str | None) -> None:
    """`runs` is the folder of the designs, which the published record does not have."""
    build_report(
        Path(metrics),
        Path(directory),
        histories=Path(histories),
        runs_dir=Path(runs) if runs else None,
    )
