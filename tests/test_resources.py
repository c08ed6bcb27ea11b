import os
import subprocess
import sys

import numpy as np
import pytest
from threadpoolctl import threadpool_info

from vffcli import resources
from vffcli.resources import available_memory, blas_threads, cores, limit_cores

GIB = 1 << 30


@pytest.fixture
def machine(tmp_path, monkeypatch):
    """A node of 64 cores and 100 GiB, of which 8 cores are ours; it takes files to add."""
    for name in [name for name in os.environ if name.startswith("SLURM_")]:
        monkeypatch.delenv(name)
    monkeypatch.setattr(os, "cpu_count", lambda: 64)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: set(range(8)), raising=False)
    monkeypatch.setattr(resources, "_PROC", tmp_path / "proc")
    monkeypatch.setattr(resources, "_CGROUPS", tmp_path / "cgroup")

    def add(files):
        for name, text in files.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(f"{text}\n")

    add({"proc/meminfo": f"MemTotal: {200 << 20} kB\nMemAvailable: {100 << 20} kB"})
    return add


@pytest.mark.parametrize(("grant", "expected"), [("3", 3), ("32", 8), ("", 8), ("0", 8), ("x", 8)])
def test_cores_are_those_granted(machine, monkeypatch, grant, expected):
    monkeypatch.setenv("SLURM_CPUS_PER_TASK", grant)
    assert cores() == expected


@pytest.mark.parametrize(
    ("files", "expected"),
    [
        ({"cgroup/cpu.max": "250000 100000"}, 3),
        ({"cgroup/cpu.max": "max 100000"}, 8),
        ({"cgroup/cpu/cpu.cfs_quota_us": 200000, "cgroup/cpu/cpu.cfs_period_us": 100000}, 2),
        ({"cgroup/cpu/cpu.cfs_quota_us": -1, "cgroup/cpu/cpu.cfs_period_us": 100000}, 8),
    ],
)
def test_a_containers_quota_counts(machine, files, expected):
    machine(files)
    assert cores() == expected


def test_limits_nest_and_end(machine):
    with limit_cores(2):
        with limit_cores(4):
            assert cores() == 2
        with pytest.raises(KeyError), limit_cores(1):
            raise KeyError
        assert cores() == 2
    assert cores() == 8


def test_blas_gets_no_more_than_the_granted_cores(machine, monkeypatch):
    def threads():
        return {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}

    np.linalg.eigvalsh(np.eye(2))
    if not (before := threads()):
        pytest.skip("this BLAS has no thread control")
    monkeypatch.setenv("SLURM_CPUS_PER_TASK", "2")
    with blas_threads(64):
        assert max(threads()) == 2  # Aer brings a BLAS that has no threads.
        with limit_cores(1):
            assert threads() == {1}
    assert threads() == before


@pytest.mark.skipif(not hasattr(os, "sched_getaffinity"), reason="needs CPU affinity")
def test_importing_aer_under_openmp_binding_keeps_every_core():
    script = (
        "import os; from vffcli.resources import keep_affinity\n"
        "with keep_affinity(): import qiskit_aer\n"
        "print(len(os.sched_getaffinity(0)))"
    )
    environment = os.environ | {"OMP_PROC_BIND": "close", "OMP_PLACES": "cores"}
    printed = subprocess.check_output([sys.executable, "-c", script], env=environment)
    assert int(printed) == len(os.sched_getaffinity(0))


def test_memory_is_the_least_that_anyone_allows(machine, monkeypatch):
    assert available_memory() == 100 * GIB
    monkeypatch.setenv("SLURM_MEM_PER_CPU", "4096")
    assert available_memory() == 32 * GIB
    monkeypatch.setenv("SLURM_MEM_PER_NODE", "16384")
    assert available_memory() == 16 * GIB
    machine(
        {
            "proc/self/cgroup": "0::/job/step",
            "cgroup/job/step/memory.max": "max",
            "cgroup/job/memory.max": 4 * GIB,
            "cgroup/job/memory.stat": f"anon {GIB}\nfile {2 * GIB}",
        }
    )
    assert available_memory() == 3 * GIB


def test_memory_under_the_older_cgroups(machine):
    machine(
        {
            "proc/self/cgroup": "3:cpu,cpuacct:/other\n2:memory:/job",
            "cgroup/memory/job/memory.limit_in_bytes": 2 * GIB,
        }
    )
    assert available_memory() == 2 * GIB


@pytest.mark.skipif(sys.platform != "linux", reason="other systems do not enforce the limit")
@pytest.mark.parametrize("flag", ["-v", "-d"])
def test_memory_under_ulimit(flag):
    script = "from vffcli.resources import available_memory as a; print(a()); bytes(a() - 2**23)"
    command = ["sh", "-c", f'ulimit {flag} 200000 && exec "$@"', "sh", sys.executable, "-c", script]
    assert 100_000 << 10 < int(subprocess.check_output(command)) < 200_000 << 10
