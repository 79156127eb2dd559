"""Each rule on both sides of its threshold, and on the paper's own numbers."""

import pytest

from fmo.study.published import published_multi_load
from fmo.study.verdicts import CLAIMS, judge
from fmo.study.verdicts.claim import Outcome
from tests.study.synthetic import PUBLISHED, full_study, phases, prepared, run

HOLDS, FAILS, UNDECIDED = Outcome
NOISE = {"repeat_cpu_seconds": [10.5]}  # 5% on the usual 10 s


def formulations(**nested):
    return [run(), run(formulation="nested", **nested), run(formulation="dual")]


def directions(measure, *instances):
    return [
        run(level=level, direction=direction, **{measure: value})
        for level, values in enumerate(instances, 1)
        for direction, value in zip(("nt", "aho", "hkm"), values, strict=True)
    ]


def timed(nt, aho, hkm):
    return [*directions("cpu_seconds", (nt, aho, hkm)), run("l-shape", **NOISE)]


def sweep(nt, aho):
    changed = [run(sigma=0.1, **nt), run(direction="aho", sigma=0.1, **aho)]
    return [run(), run(direction="aho"), *changed]


def multi_load(level, **values):
    return run("multi-load-4", level, formulation="nested", **values)


STALLED = {"status": "stalled"}
CASES = [
    ("iterations", [run(iterations=25), run(level=2, iterations=55)], HOLDS),
    ("iterations", [run(iterations=24)], FAILS),
    ("iterations", [run(), run(level=2, iterations=56)], FAILS),
    ("iterations", [run(**STALLED)], FAILS),
    ("iterations", [run(), run(level=2, status="out-of-memory")], HOLDS),
    ("iterations", [run(), run(sigma=0.1, iterations=99), run(direction="aho", **STALLED)], HOLDS),
    ("iterations", [run(threads=2, time_limit=60.0)], HOLDS),
    ("iterations", [run(level=5), run("mine"), run(algorithm="predictor-corrector")], UNDECIDED),
    ("growth", [run(iterations=34), run(level=4, iterations=55)], HOLDS),
    ("growth", [run(iterations=34), run(level=2, iterations=56), run(level=4)], FAILS),
    ("growth", [run(), run(level=2, **STALLED)], FAILS),
    ("growth", [run(), run("l-shape", 2)], UNDECIDED),
    ("formulations", formulations(iterations=32, cpu_seconds=12.4), HOLDS),
    ("formulations", formulations(iterations=34), FAILS),
    ("formulations", formulations(cpu_seconds=12.6), FAILS),
    ("formulations", formulations(cpu_seconds=12.6, repeat_cpu_seconds=[20]), HOLDS),
    ("formulations", formulations(**STALLED), FAILS),
    ("formulations", formulations(status="crashed"), UNDECIDED),
    (
        "formulations",
        [
            *formulations(),
            run(objective="weight"),
            run(objective="weight", formulation="nested", iterations=40),
        ],
        FAILS,
    ),
    ("directions", directions("iterations", (30, 30, 31), (30, 30, 31), (40, 40, 30)), HOLDS),
    ("directions", directions("iterations", (30, 30, 31), (30, 31, 31)), FAILS),
    ("directions", directions("status", ("solved", "solved", "stalled")), HOLDS),
    ("directions", [run(), run(direction="hkm")], UNDECIDED),
    ("nt-time", timed(10, 11, 9), HOLDS),
    ("nt-time", timed(10, 9, 11), HOLDS),
    ("nt-time", timed(10, 30, 11), FAILS),
    ("nt-time", timed(10, 8, 9), FAILS),
    ("nt-time", timed(10, 30, 9.7), UNDECIDED),
    ("nt-time", directions("cpu_seconds", (10, 20, 5)), UNDECIDED),
    ("factorisation", [run(level=4, phase_seconds=phases(0.4, 0.11))], HOLDS),
    ("factorisation", [run(level=4), run("l-shape", 4, phase_seconds=phases(0.4, 0.09))], FAILS),
    ("factorisation", [run(level=3)], UNDECIDED),
    ("compliances", [run(compliance=1.8331 * 1.0049)], HOLDS),
    ("compliances", [run(compliance=1.8331 * 1.0051), run(level=2)], FAILS),
    ("compliances", [run(compliance=1.8331 * 0.9949)], FAILS),
    ("compliances", [run(), run(level=2, **STALLED)], FAILS),
    ("compliances", [run(algorithm="predictor-corrector")], UNDECIDED),
    ("penscp", [multi_load(2, iterations=96)], HOLDS),
    ("penscp", [multi_load(2, iterations=97)], FAILS),  # 482 / 5 = 96.4
    ("penscp", [multi_load(1, **STALLED)], FAILS),
    ("penscp", [multi_load(4)], UNDECIDED),
    ("sensitivity", sweep({}, STALLED), HOLDS),
    ("sensitivity", sweep(STALLED, {"iterations": 90}), FAILS),
    ("sensitivity", sweep({"iterations": 40}, {"iterations": 45}), HOLDS),
    ("sensitivity", sweep({"iterations": 40}, {"iterations": 43}), FAILS),
    ("sensitivity", sweep({"iterations": 0}, {"iterations": 0}), FAILS),
    ("sensitivity", sweep({}, {"status": "crashed"}), UNDECIDED),
    ("line-search", [run(), run(line_search=True, **STALLED), run(sigma=0.1, **STALLED)], HOLDS),
    ("line-search", [run(), run(objective="weight", direction="hkm", **STALLED)], FAILS),
    ("line-search", [run(line_search=True)], UNDECIDED),
]


@pytest.mark.parametrize(("claim", "rows", "outcome"), CASES)
def test_rule(claim, rows, outcome):
    assert CLAIMS[claim].judge(prepared(*rows)).outcome == outcome


@pytest.mark.parametrize(
    ("claim", "rows", "agreement", "disagreeing"),
    [
        ("iterations", [run(), run(level=2, **STALLED)], "1 of 2", ["Michell II"]),
        ("growth", [run(), run(level=2), run(level=3, iterations=49)], "1 of 2", ["Michell III"]),
        ("growth", [run(**STALLED), run(level=2)], "0 of 1", ["Michell II"]),
        ("compliances", [run(), run(level=2, compliance=2.0)], "1 of 2", ["Michell II"]),
        (
            "penscp",
            [multi_load(1), multi_load(2, iterations=97)],
            "1 of 2",
            ["Multi-load 4, level II"],
        ),
        (
            "line-search",
            [run(), run(level=2), run(direction="aho", **STALLED)],
            "1 of 2",
            ["Michell I"],
        ),
        (
            "directions",
            directions("iterations", (30, 30, 31), (30, 31, 31)),
            "1 of 2",
            ["Michell II"],
        ),
        ("sensitivity", sweep({"iterations": 40}, {"iterations": 45}), "1 of 1", []),
        ("sensitivity", sweep(STALLED, {"iterations": 90}), "0 of 1", ["Michell I"]),
        ("formulations", formulations(iterations=32, cpu_seconds=12.4), "1 of 1", []),
        ("formulations", formulations(cpu_seconds=12.6), "0 of 1", ["Michell I"]),
        ("nt-time", timed(10, 11, 9), "1 of 1", []),
        ("nt-time", timed(10, 30, 9.7), "0 of 1", ["Michell I"]),
        ("factorisation", [run(level=4, phase_seconds=phases(0.4))], "0 of 1", ["Michell IV"]),
        ("factorisation", [run(level=3)], "", []),
    ],
)
def test_an_instance_agrees_if_it_meets_the_threshold_alone(claim, rows, agreement, disagreeing):
    finding = CLAIMS[claim].judge(prepared(*rows))
    assert finding.agreement() == agreement
    assert finding.disagreeing() == disagreeing


def test_every_claim_is_tried_with_every_outcome():
    assert {(claim, outcome) for claim, _, outcome in CASES} == {
        (claim, outcome) for claim in CLAIMS for outcome in Outcome
    }


def test_the_papers_own_tables_pass_the_rules_on_them():
    rows = [run(*key, iterations=int(row.iterations)) for key, row in PUBLISHED.iterrows()]
    table_4 = published_multi_load().query("source == 'table4'")["iterations"]
    rows += [multi_load(level, iterations=count) for level, count in enumerate(table_4, 1)]
    verdicts = judge(prepared(*rows))
    for claim in ("iterations", "growth", "compliances", "penscp"):
        assert verdicts[claim].finding.outcome == HOLDS
    assert "all 16 instances" in verdicts["iterations"].finding.evidence
    assert "25 to 55 iterations" in verdicts["iterations"].finding.evidence
    assert "to 1.62 times" in verdicts["growth"].finding.evidence


def test_the_instances_that_break_a_rule_are_named():
    counts = {1: 31, 2: 43, 3: 50, 4: 56}
    verdicts = judge(prepared(*(run(level=k, iterations=count) for k, count in counts.items())))
    assert verdicts["iterations"].finding.evidence.endswith("the range: Michell IV (56).")
    assert verdicts["growth"].finding.evidence.endswith("largest ratio: Michell IV.")


def test_ties_with_hkm_are_counted():
    rows = directions("iterations", (30, 29, 30), (31, 30, 30), (30, 29, 30), (29, 29, 30))
    evidence = judge(prepared(*rows))["directions"].finding.evidence
    assert (
        "NT was ahead of HKM on 1 and tied on 2. AHO was ahead of HKM on 3 and tied on 1."
        in evidence
    )


def test_each_missed_compliance_is_named_with_its_gap():
    printed = PUBLISHED["compliance"]["michell"]
    rows = [
        run(level=level, compliance=printed[level] * factor, relative_gap=gap)
        for level, factor, gap in [(1, 1.002, 1e-4), (2, 0.99, 1e-3), (3, 1.03, 0.04)]
    ]
    assert judge(prepared(*rows))["compliances"].finding.evidence == (
        "Tested on 3 of the 16 instances, and true of 1. "
        "Among those, the largest difference is +0.20% (Michell I). Algorithm 1 misses "
        "Michell III by +3.00% (certified gap 4.00%) and "
        "Michell II by −1.00% (certified gap 0.10%)."
    )


@pytest.mark.parametrize("change", [{"status": "crashed"}, {"status": "time-limit"}, {"own": True}])
def test_nothing_is_judged_without_finished_runs_on_the_papers_problems(change):
    rows = [
        row | ({"problem": f"my {row['problem']}"} if "own" in change else change)
        for row in full_study()
    ]
    assert {verdict.finding.outcome for verdict in judge(prepared(*rows)).values()} == {UNDECIDED}


def test_nothing_holds_when_every_run_stalls():
    verdicts = judge(prepared(*(row | STALLED for row in full_study() if row["iterations"])))
    assert HOLDS not in {verdict.finding.outcome for verdict in verdicts.values()}
