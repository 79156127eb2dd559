import shutil
from typing import NamedTuple

import pytest

import fmo
from fmo.cli import main
from tests.cli.support import BLOCK, PLATE, STORED, write


class Outcome(NamedTuple):
    status: int
    out: str
    err: str


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    """Runs a command in this process, in an empty folder."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        return Outcome(main([str(argument) for argument in arguments]), *capsys.readouterr())

    return run


@pytest.fixture(scope="session")
def plate_file(tmp_path_factory):
    return write(tmp_path_factory.mktemp("problems") / "plate.yaml", PLATE)


@pytest.fixture(scope="session")
def plate(plate_file):
    return fmo.solve(fmo.load_problem(plate_file))


@pytest.fixture(scope="session")
def block(tmp_path_factory):
    path = write(tmp_path_factory.mktemp("problems") / "block.yaml", BLOCK)
    return fmo.solve(fmo.load_problem(path))


@pytest.fixture
def saved(tmp_path):
    """A copy of the stored result."""
    return shutil.copytree(STORED, tmp_path / "saved")
