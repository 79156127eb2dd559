"""The section on single kernels: their shares of the machine's limits, and their peers."""

from benchmarks.report import Report
from benchmarks.scale import Scale
from benchmarks.store import Measurement, Store


def passes(store: Store, scale: Scale) -> Report:
    report, bandwidth, dgemm = Report(), store("bandwidth")["rate"], store("dgemm")["rate"]
    kernels = {
        "local step": store("local_step", problem=scale.middle),
        **store("bounds", problem=scale.middle)["kernels"],
        "product on a grid": store("grid_product", problem=scale.middle),
        **store("mesh_kernels", problem=f"bracket-{scale.tetrahedra}")["kernels"],
        "element blocks": store("element_blocks", problem="cantilever", level=scale.level),
        **_direct(store, scale),
    }
    lines = report.table("kernel", "ms", "of the arithmetic", "of the bandwidth", "peer", "its ms")
    for name, run in kernels.items():
        # Single precision doubles the arithmetic's limit.
        limits = {"flops": dgemm * 8 / run.get("number_bytes", 8), "bytes": bandwidth}
        shares = [run[key] / run["seconds"] / limit for key, limit in limits.items()]
        ours, theirs = (f"{1e3 * run[key]:,.0f}" for key in ("seconds", "peer_seconds"))
        lines.append((name, ours, *(f"{share:.0%}" for share in shares), run["peer"], theirs))
        report.at_least(f"{name}: share of the nearer limit", 100 * max(shares), 50, "%")
    limits_line = f"{dgemm / 1e9:.0f}", f"{bandwidth / 1e9:.0f}"
    report.table("dgemm, GFlop/s", "`a += b`, GB/s").append(limits_line)
    return report


def threads(store: Store, scale: Scale) -> Report:
    report = Report()
    lines = report.table("work", "ms on one thread", "on two", "gain")
    for name, (one, two) in store("second_thread", problem=scale.middle)["works"].items():
        lines.append((name, f"{1e3 * one:.1f}", f"{1e3 * two:.1f}", f"{one / two:.2f}×"))
    return report


SECTIONS = (passes, threads)


def _direct(store: Store, scale: Scale) -> dict[str, Measurement]:
    ours, *others = (
        store("linear", problem="cantilever", level=scale.level, solver=solver, ordering="grid")
        for solver in ("frontal", "cholmod", "pardiso")
    )

    def beside_peer(phase: str, flops: float, traffic: float) -> Measurement:
        times = (run[phase] for run in others)
        seconds, peer = min(zip(times, ("CHOLMOD", "PARDISO"), strict=True))
        own = {"seconds": ours[phase], "flops": flops, "bytes": traffic}
        return own | {"peer": peer, "peer_seconds": seconds}

    size = ours["factor_bytes"]  # written once, and then read forwards and backwards
    return {
        "factorisation": beside_peer("factorize", ours["operations"], size),
        "substitution": beside_peer("solve", 4 * size / 8, 2 * size),
    }
