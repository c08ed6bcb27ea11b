"""The cores and memory that this process was granted, which on a cluster are not the machine's."""

from __future__ import annotations

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import lru_cache
from pathlib import Path
from typing import Any

_CGROUPS = Path("/sys/fs/cgroup")
_PROC = Path("/proc")

_core_limits: list[int] = []


def cores() -> int:
    """The least of the CPU affinity, the SLURM grant, a container's quota and `limit_cores`."""
    affinity = _affinity()
    counts = [len(affinity) if affinity else os.cpu_count() or 1, *_core_limits]
    counts += filter(None, (_positive(os.environ.get("SLURM_CPUS_PER_TASK")), _quota(_CGROUPS)))
    return min(counts)


@contextmanager
def limit_cores(count: int) -> Iterator[None]:
    """Hold `cores()`, and BLAS with it, to at most `count`, as one of several workers must."""
    _core_limits.append(max(1, count))
    try:
        with blas_threads(count):
            yield
    finally:
        _core_limits.remove(max(1, count))


@contextmanager
def blas_threads(count: int) -> Iterator[None]:
    """Run the BLAS libraries loaded so far on `count` threads, or on `cores()` if that is fewer."""
    with _blas_libraries(len(sys.modules)).limit(limits=max(1, min(count, cores()))):
        yield


@contextmanager
def keep_affinity() -> Iterator[None]:
    """Undo any narrowing of the CPU affinity.

    Under `OMP_PROC_BIND`, loading an OpenMP runtime (Aer's, say) pins the loading thread, and
    every thread and process that it starts later, to one core.
    """
    before = _affinity()
    try:
        yield
    finally:
        if before and _affinity() != before:
            os.sched_setaffinity(0, before)


def available_memory() -> int:
    """The bytes that can still be had: the least that machine, cgroups, ulimit and SLURM allow."""
    amounts = [_machine_memory(), *_cgroup_headroom(), *_ulimit_headroom()]
    per_node = _positive(os.environ.get("SLURM_MEM_PER_NODE"))
    per_core = _positive(os.environ.get("SLURM_MEM_PER_CPU"))
    if per_node:
        amounts.append(per_node << 20)
    elif per_core:
        granted = _positive(os.environ.get("SLURM_CPUS_ON_NODE")) or cores()
        amounts.append(per_core * granted << 20)
    return max(0, min(amounts))


def _affinity() -> set[int] | None:
    return os.sched_getaffinity(0) if hasattr(os, "sched_getaffinity") else None


@lru_cache(maxsize=1)
def _blas_libraries(imported_modules: int) -> Any:
    """The search takes milliseconds, so it is repeated only after something new was imported."""
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController().select(user_api="blas")


@lru_cache(maxsize=1)
def _quota(root: Path) -> int | None:
    """The cores that a container's CPU quota pays for, rounded up."""
    fields = _read(root / "cpu.max").split() or [
        _read(root / "cpu" / f"cpu.cfs_{name}_us") for name in ("quota", "period")
    ]
    quota, period = _positive(fields[0]), _positive(fields[-1])
    return -(-quota // period) if quota and period else None


def _machine_memory() -> int:
    kilobytes = _entry(_PROC / "meminfo", "MemAvailable:")
    if kilobytes:
        return kilobytes << 10
    with suppress(AttributeError, ValueError, OSError):
        return os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    return sys.maxsize


def _cgroup_headroom() -> Iterator[int]:
    """The limit less the memory held, for this process's cgroup and each one above it."""
    for line in _read(_PROC / "self" / "cgroup").splitlines():
        _, controllers, name = line.split(":", 2)
        if not controllers:
            root, limit_file, held = _CGROUPS, "memory.max", "anon"
        elif "memory" in controllers.split(","):
            root, limit_file, held = _CGROUPS / "memory", "memory.limit_in_bytes", "total_rss"
        else:
            continue
        group = Path(name.lstrip("/"))
        for folder in (root / part for part in (group, *group.parents)):
            if limit := _positive(_read(folder / limit_file)):
                # The page cache counts as usage too, but gives way.
                yield limit - (_entry(folder / "memory.stat", held) or 0)


def _ulimit_headroom() -> Iterator[int]:
    """What `ulimit -v` and `ulimit -d` leave. They count memory that is mapped, used or not."""
    for line in _read(_PROC / "self" / "limits").splitlines():
        for name, held in (("Max address space", "VmSize:"), ("Max data size", "VmData:")):
            if line.startswith(name) and (limit := _positive(line[len(name) :].split()[0])):
                yield limit - ((_entry(_PROC / "self" / "status", held) or 0) << 10)


def _entry(path: Path, name: str) -> int | None:
    rows = (line.split() for line in _read(path).splitlines())
    return next((_positive(row[1]) for row in rows if len(row) > 1 and row[0] == name), None)


def _read(path: Path) -> str:
    try:
        return path.read_text(errors="surrogateescape")
    except OSError:
        return ""


def _positive(text: str | None) -> int | None:
    text = (text or "").strip()
    return int(text) or None if text.isdecimal() else None
