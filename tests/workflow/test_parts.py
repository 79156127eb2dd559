"""The part job: what it records, and how it fails and resumes."""

import json
import os
import signal

import pytest

import fmo
from fmo.errors import InputError
from fmo.parts.search.loop import Search
from fmo.pipeline import mesh, part, solve
from fmo.pipeline.stages import source_hash
from tests.workflow.harness import BEAM

pytestmark = pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")

REAL = BEAM.replace("[6, 3]", "[16, 8]").replace(
    "max_trace: 1", "model: free, youngs_modulus: 1, volume_fraction: 0.5"
)


def solve_isotropic(folder, text=REAL):
    """Returns the arguments of the part job."""
    (folder / "beam.yaml").write_text(text)
    files = {"mesh": str(folder / "beam.npz"), "sizes": folder / "beam.json"}
    mesh.run(str(folder / "beam.yaml"), 1, **files)
    granted, optimum = {"threads": 1, "allocation": None}, folder / "run/run.json"
    job = {"record": optimum, "settings": {"time_limit": None}, "repeat": 0, "isotropic": True}
    solve.run(**files, **job, **granted, source_hash=source_hash("solve"))
    record = folder / "run/part/run.json"
    return {"optimum": optimum, "record": record, "source_hash": source_hash("part"), **granted}


def recorded(job):
    part.run(**job)
    return json.loads(job["record"].read_text())


def test_a_stopped_part_goes_on_to_the_same_part_and_claims_no_time(tmp_path, monkeypatch, capfd):
    job = solve_isotropic(tmp_path)
    whole, plain_step = recorded(job), Search.step
    assert whole["status"] == "made" and whole["cpu_seconds"] > 0
    assert whole["compliance"] == fmo.load_part(job["record"].parent).compliance

    def step_and_signal(search):
        step = plain_step(search)
        if step.number == 5:
            os.kill(os.getpid(), signal.SIGTERM)
        return step

    with monkeypatch.context() as patched, pytest.raises(SystemExit, match="will go on"):
        patched.setattr(Search, "step", step_and_signal)
        part.run(**job)
    assert [path.name for path in job["record"].parent.iterdir()] == ["checkpoint-part.npz"]
    resumed = recorded(job)
    assert "Resuming from" in capfd.readouterr().out
    assert (resumed["compliance"], resumed["cpu_seconds"]) == (whole["compliance"], None)
    assert not list(tmp_path.rglob("checkpoint-*"))


def test_a_volume_that_no_part_fits_in_is_a_record(tmp_path):
    record = recorded(solve_isotropic(tmp_path, REAL.replace("0.5", "0.02")))
    assert record["status"] == "no-part" and "volume" in record["message"]


def test_a_solve_without_a_design_leaves_no_part(tmp_path, monkeypatch):
    monkeypatch.setattr("fmo.methods.solve.solve", None)
    record = recorded(solve_isotropic(tmp_path))
    assert record["status"] == "no-part" and "TypeError" in record["message"]


def test_a_problem_without_a_real_material_fails_the_job(tmp_path):
    with pytest.raises(InputError, match="a part needs a real material"):
        solve_isotropic(tmp_path, BEAM)
