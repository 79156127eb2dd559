"""Whatever the state of the cache, a kernel runs, and it is the kernel that the source says."""

import errno
import os
import shutil
import signal
import subprocess
import sys
import tempfile
from collections import namedtuple
from pathlib import Path

import numba
import pytest
from numba.core.compiler import CompileResult

from fmo.runtime import compiled, compiler, kernel_cache
from fmo.runtime.compiled import lane_device, lane_kernel
from fmo.runtime.sources import PACKAGE


def twice(x):
    return 2 * x


@pytest.fixture
def home(tmp_path, monkeypatch):
    """A new user, with a temporary folder of their own."""
    monkeypatch.setattr(numba.config, "CACHE_DIR", "")
    for name in ("NUMBA_CACHE_DIR", "XDG_CACHE_HOME"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setenv("HOME", str(tmp_path / "home"))
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "tmp"))
    (tmp_path / "tmp").mkdir()
    kernel_cache._say_once.cache_clear()
    return tmp_path / "home"


def source_of_code():
    """Where a new process would get the kernel from."""
    fresh = lane_kernel(twice)
    assert fresh(21) == 42
    return "cache" if fresh.stats.cache_hits else "compiler"


def files(folder):
    return [path for path in folder.rglob("*") if path.is_file()]


def test_a_kernel_is_compiled_once_and_says_so(home, caplog):
    assert source_of_code() == "compiler"
    assert "Compiling" in caplog.text
    caplog.clear()
    kernel_cache._say_once.cache_clear()
    assert source_of_code() == "cache"
    assert len(files(home / ".cache/fmo")) == 1 and not caplog.text


@pytest.mark.parametrize("damage", ["emptied", "cut", "one bit", "zeroed"])
def test_a_damaged_file_is_replaced(home, damage):
    source_of_code()
    (path,) = files(home)
    whole = path.read_bytes()
    code = whole.index(b"\x7fELF") + 80 if b"\x7fELF" in whole else len(whole) // 2
    damaged = {
        "emptied": b"",
        "cut": whole[: len(whole) // 2],
        "one bit": whole[:code] + bytes([whole[code] ^ 1]) + whole[code + 1 :],
        "zeroed": bytes(len(whole)),
    }
    path.write_bytes(damaged[damage])
    assert [source_of_code(), source_of_code()] == ["compiler", "cache"]


def fill(monkeypatch, folder):
    write = Path.write_bytes

    def write_some(path, content):
        if not path.is_relative_to(folder):
            return write(path, content)
        write(path, content[:100])
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    monkeypatch.setattr(Path, "write_bytes", write_some)


@pytest.mark.parametrize("fault", ["unwritable", "full", "unknown"])
def test_without_a_home_the_cache_is_temporary(home, monkeypatch, caplog, fault):
    def no_home():
        raise RuntimeError("Could not determine home directory.")

    if fault == "unwritable":
        home.write_text("permissions would not stop root")
    elif fault == "full":
        fill(monkeypatch, home)
    else:
        monkeypatch.setattr(Path, "home", no_home)
    assert [source_of_code(), source_of_code()] == ["compiler", "cache"]
    assert not files(home) and len(files(home.parent / "tmp")) == 1
    assert fault == "unknown" or f"cannot be kept in {home}" in caplog.text


def test_without_any_disk_every_process_compiles(home, monkeypatch, caplog):
    fill(monkeypatch, home.parent)
    assert [source_of_code(), source_of_code()] == ["compiler", "compiler"]
    assert "No space left on device), so every process compiles again" in caplog.text
    assert not files(home.parent)


def test_a_cache_that_became_read_only_is_still_read(home, monkeypatch):
    source_of_code()
    fill(monkeypatch, home.parent)
    assert source_of_code() == "cache"


def test_a_temporary_cache_that_others_can_write_is_not_run(home):
    home.touch()
    source_of_code()
    next((home.parent / "tmp").iterdir()).chmod(0o777)
    assert source_of_code() == "compiler"


@pytest.mark.parametrize("other", [("other-cpu", None), (None, "+other-feature")])
def test_processors_that_share_a_cache_keep_their_own_code(home, monkeypatch, other):
    source_of_code()
    codegen = lane_kernel(twice).targetctx.codegen()
    system, name, features = codegen.magic_tuple()
    with monkeypatch.context() as patch:
        target = (system, other[0] or name, other[1] or features)
        patch.setattr(codegen, "magic_tuple", lambda: target)
        assert [source_of_code(), source_of_code()] == ["compiler", "cache"]
    assert source_of_code() == "cache"
    assert len(list((home / ".cache/fmo").iterdir())) == 2


@pytest.mark.parametrize("was_kept", [False, True])
@pytest.mark.parametrize("change", ["_rebuild", "_reduce", "magic_tuple", "module"])
def test_a_numba_whose_private_parts_changed_costs_only_time(
    home, monkeypatch, caplog, change, was_kept
):
    if was_kept:
        source_of_code()
    if change == "module":
        monkeypatch.setitem(sys.modules, "numba.core.serialize", None)
    elif change == "magic_tuple":
        monkeypatch.setattr(lane_kernel(twice).targetctx.codegen(), change, None)
    else:
        monkeypatch.setattr(CompileResult, change, lambda: None)  # takes other arguments
    source_of_code()
    is_unharmed = was_kept and change in ("_reduce", "module")  # only saving needs them
    assert source_of_code() == ("cache" if is_unharmed else "compiler")
    assert caplog.text.count("does not work with Numba") == (0 if is_unharmed else 1)


def test_a_dispatcher_without_a_cache_is_reported(home, caplog):
    kernel_cache.attach_cache(namedtuple("Dispatcher", "py_func")(twice), "sources")
    assert "does not work with Numba" in caplog.text


def test_an_untried_numba_compiles_without_the_shortcuts(home, monkeypatch):
    monkeypatch.setattr(compiled, "_NEWEST_TRIED", (0, 0))
    monkeypatch.setitem(sys.modules, "fmo.runtime.lean_compiler", None)
    monkeypatch.setitem(compiled._OPTIONS, "pipeline_class", compiled._compiler_class())
    assert [source_of_code(), source_of_code()] == ["compiler", "cache"]


def low_end(span):
    return span.low


def test_a_tuple_whose_fields_were_reordered_is_another_type(home):
    for fields in ("low high", "high low"):
        span = namedtuple("Span", fields)(low=1, high=2)
        assert lane_kernel(low_end)(span) == 1


@pytest.mark.parametrize("file", ["inner.py", "inner/__init__.py"])
def test_an_edit_reaches_the_kernel_when_the_home_is_unwritable(home, tmp_path, file):
    package = tmp_path / "site/fmo"
    shutil.copytree(PACKAGE / "runtime", package / "runtime")
    shutil.copy(PACKAGE / "errors.py", package)
    (package / "__init__.py").touch()
    (package / file).parent.mkdir(exist_ok=True)
    (package / "outer.py").write_text(
        "from fmo.inner import inner\nfrom fmo.runtime.compiled import lane_kernel\n"
        "@lane_kernel\ndef outer():\n    return inner()\nprint(outer())\n"
    )
    home.touch()
    environment = os.environ | {"PYTHONPATH": str(package.parent), "TMPDIR": tempfile.tempdir}
    for number in ("1", "22"):
        (package / file).write_text(
            "from fmo.runtime.compiled import lane_device\n"
            f"@lane_device\ndef inner():\n    return {number}\n"
        )
        command = [sys.executable, "-P", "-m", "fmo.outer"]
        done = subprocess.run(command, env=environment, capture_output=True, text=True)
        assert done.stdout.strip() == number, done.stderr


@lane_device
def third(x):
    return x / 3


def sum_of_thirds(x):
    return third(x) + third(x + 1)


def test_ctrl_c_ends_a_compilation_even_from_a_destructor(home, monkeypatch, default_signals):
    class Interrupting:
        def __del__(self):
            signal.raise_signal(signal.SIGINT)

    compile_extra = compiler.Compiler.compile_extra

    def interrupted(self, function):
        Interrupting()
        return compile_extra(self, function)

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(compiler.Compiler, "compile_extra", interrupted)
        lane_kernel(sum_of_thirds)(1.0)
    assert not third.signatures  # it went no further
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
    assert lane_kernel(sum_of_thirds)(1.0) == 1


def test_a_kernel_that_calls_a_loaded_one_takes_its_own_copy(home):
    source_of_code()
    inner = lane_kernel(twice)
    assert inner(21) == 42 and inner.stats.cache_hits
    outer = numba.njit(lambda x: inner(x) + 1)
    assert outer(21) == 43
    (code,) = outer.inspect_llvm().values()
    assert not [
        line for line in code.splitlines() if line.startswith("declare") and "twice" in line
    ]
