"""A section's figures go to docs/performance.md. Its verdicts and provenance are only printed."""

from collections.abc import Iterable, Sequence
from pathlib import Path

from benchmarks.report import Report
from benchmarks.store import Measurement

_START, _END = "<!-- measured: {} -->", "<!-- measured: end -->"


def figures(section: str, report: Report, measurements: Sequence[Measurement]) -> str:
    """The tables, and below them their command, machine and peers."""
    machine = measurements[0]["origin"]["machine"]
    peers = {name: v for each in measurements for name, v in each.get("versions", {}).items()}
    caption = (
        f"`python -m benchmarks --only {section}` on {machine['cpu_model']}, "
        f"{machine['cpu_count']} cores, {machine['memory_mb'] / 2**10:.0f} GiB"
    )
    tables = [table(each.header, each.lines) for each in report.tables]
    return "\n\n".join([*tables, f"{caption}; {_listed(peers)}." if peers else f"{caption}."])


def verdicts(report: Report, measurements: Sequence[Measurement]) -> str:
    lines = [(*target[:3], "met" if target.met else "MISSED") for target in report.targets]
    origin, dates = measurements[0]["origin"], sorted({each["date"] for each in measurements})
    provenance = (
        f"Measured on {', '.join(dates)} from source {origin['source']}, on "
        f"{origin['machine']['platform']} with {_listed(origin['machine']['versions'])}."
    )
    if not lines:
        return provenance
    return f"{table(('measure', 'target', 'measured', 'verdict'), lines)}\n\n{provenance}"


def rewrite(path: Path, section: str, text: str) -> None:
    start = _START.format(section)
    before, rest = path.read_text(encoding="utf-8").split(start)
    after = rest.partition(_END)[2]
    path.write_text(f"{before}{start}\n\n{text}\n\n{_END}{after}", encoding="utf-8")


def table(header: Sequence[str], lines: Iterable[Sequence[str]]) -> str:
    return "\n".join(f"| {' | '.join(line)} |" for line in (header, ["---"] * len(header), *lines))


def _listed(versions: dict[str, str]) -> str:
    return ", ".join(f"{name} {number}" for name, number in versions.items())
