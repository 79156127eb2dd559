"""The memory that a container or a cluster job has left."""

import subprocess
import sys

import pytest

from fmo import InputError
from fmo.runtime import memory

CACHED_2 = "anon 600\nfile 450\nshmem 50\ninactive_file 300\nactive_file 100\n"
CACHED_1 = "inactive_file 7\ntotal_inactive_file 20\ntotal_active_file 4\n"


@pytest.mark.parametrize(
    ("membership", "files", "room"),
    [
        ("0::/jobs/7", {"jobs/7/memory.max": "max", "jobs/memory.max": "4096"}, [(4096, 4096)]),
        (
            "0::/outside/the/container",
            {"memory.max": "2048", "memory.current": "1050\n", "memory.stat": CACHED_2},
            [(2048, 1398)],
        ),
        (
            "4:memory:/job\n1:cpu:/",
            {
                "memory/job/memory.limit_in_bytes": "1024",
                "memory/job/memory.usage_in_bytes": "124\n",
                "memory/job/memory.stat": CACHED_1,
            },
            [(1024, 924)],
        ),
        ("0::/", {"memory.max": "100", "memory.current": "101"}, [(100, 0)]),
        ("", {}, []),
    ],
)
def test_control_groups(tmp_path, membership, files, room):
    contents = {f"sys/fs/cgroup/{name}": text for name, text in files.items()}
    for name, text in {"proc/self/cgroup": membership, **contents}.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    assert list(memory.cgroup_room(tmp_path)) == room


def test_a_control_group_lowers_what_is_available(monkeypatch):
    monkeypatch.setattr(memory, "cgroup_room", lambda _: [(5_000_000, 5_000_000)])
    with pytest.raises(InputError, match="beam: this needs about 6 MB of memory and 5 MB is"):
        memory.require_memory(6_000_000, "beam")


def test_what_others_in_the_group_use_is_not_available(monkeypatch):
    monkeypatch.setattr(memory, "cgroup_room", lambda _: [(10**12, 0)])
    assert 0 < memory.available_bytes() <= memory.psutil.Process().memory_info().rss


UNDER_A_LIMIT = """
import mmap, resource, sys
import psutil
from fmo.runtime.memory import available_bytes

def fits(size):
    try:
        mmap.mmap(-1, size, flags=mmap.MAP_PRIVATE).close()
    except OSError:
        return False
    return True

kind, process = getattr(resource, sys.argv[1]), psutil.Process()
resource.setrlimit(kind, (process.memory_info().vms + 10**8, resource.getrlimit(kind)[1]))
room = available_bytes() - process.memory_info().rss
print(fits(room - 5 * 10**6), fits(room + 5 * 10**6))
"""


@pytest.mark.skipif(sys.platform != "linux", reason="other systems do not enforce these limits")
@pytest.mark.parametrize("kind", ["RLIMIT_AS", "RLIMIT_DATA"], ids=["ulimit -v", "ulimit -d"])
def test_what_a_ulimit_leaves_is_what_the_system_grants(kind):
    output = subprocess.check_output([sys.executable, "-c", UNDER_A_LIMIT, kind], text=True)
    assert output.split() == ["True", "False"]
