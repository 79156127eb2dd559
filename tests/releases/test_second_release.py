"""What the second release (4d7f47c) stored opens whole. Its files are never to be written anew.

It made the results and parts from the two problem files beside them. The tables are its published
study beyond the paper.
"""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import fmo
from fmo.study.metrics import read_metrics, read_parts

STORED = Path(__file__).with_name("second")
RESULTS, PARTS = ["plate", "block"], ["part", "worst-case-part"]


def assert_same_file(found, expected):
    assert found.suffix in (".npz", ".json", ".parquet")
    if found.suffix == ".npz":
        np.testing.assert_equal(dict(np.load(found)), dict(np.load(expected)))
    elif found.suffix == ".parquet":
        pd.testing.assert_frame_equal(pd.read_parquet(found), pd.read_parquet(expected))
    else:
        ours, theirs = (json.loads(path.read_text()) for path in (found, expected))
        assert ours.keys() == theirs.keys()
        for name in theirs.keys() - {"machine", "fingerprints"}:  # zlib's bytes may differ
            # These are worked out anew.
            is_derived = name.startswith("largest_")
            assert ours[name] == (pytest.approx(theirs[name]) if is_derived else theirs[name]), name


@pytest.mark.parametrize("name", RESULTS + PARTS)
def test_it_verifies_and_saving_it_again_loses_nothing(name, tmp_path):
    folder = STORED / name
    assert fmo.verify(folder).failures == ()
    if name in RESULTS:
        assert json.loads((folder / "summary.json").read_text())["format_version"] == 2
        fmo.save_result(fmo.load_result(folder), tmp_path, views=False)
    else:
        assert json.loads((folder / "part.json").read_text())["format_version"] == 1
        fmo.save_part(fmo.load_part(folder), tmp_path, views=False)
    for path in folder.iterdir():
        assert_same_file(tmp_path / path.name, path)


@pytest.mark.parametrize("name", RESULTS)
def test_its_discrete_problem_is_what_the_problem_file_still_gives(name):
    path = STORED / name / "problem.npz"
    assert np.load(path)["format_version"] == 2
    stored, fresh = fmo.load_problem(path), fmo.load_problem(STORED / f"{name}.yaml")
    for key in ("B", "dofs", "loads", "weights", "volumes", "max_weight", "min_trace"):
        expected = getattr(stored, key)
        assert getattr(fresh, key) == pytest.approx(expected, abs=1e-12 * np.abs(expected).max())
    assert (fresh.base_material, fresh.material_model) == (
        stored.base_material,
        stored.material_model,
    )
    np.testing.assert_array_equal(fresh.solid, stored.solid)


@pytest.mark.parametrize(
    ("name", "read", "version"), [("metrics", read_metrics, 2), ("parts", read_parts, 1)]
)
def test_its_tables_open_whole(name, read, version):
    raw = pd.read_parquet(STORED / f"{name}.parquet")
    assert set(raw["format_version"]) == {version}
    pd.testing.assert_frame_equal(read(STORED / f"{name}.parquet")[raw.columns], raw)
