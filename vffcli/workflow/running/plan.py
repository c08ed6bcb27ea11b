"""What a command is to do, checked in full before anything is written."""

from __future__ import annotations

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path
from typing import Any, Literal

from vffcli.config.loading import Source, resolve
from vffcli.config.names import STAGES, StageName
from vffcli.config.points import points
from vffcli.config.problem import Problem
from vffcli.config.resolution import PATH_KEYS
from vffcli.errors import InputError
from vffcli.inputs.text import system_path
from vffcli.stages.checks import check
from vffcli.store.manifest import Kind
from vffcli.store.warm_start import check_warm_start

Command = StageName | Literal["run"]

_ADDRESS = re.compile(r"((tcp|tls|ucx|wss?)://)?[^\s/]+:\d{1,5}")


@dataclass(frozen=True)
class Options:
    """The flags of the commands that run stages."""

    out: Path | None = None
    force: bool = False
    plots: bool = True
    workers: int | None = None
    scheduler: str | None = None
    point: int | None = None
    is_dry_run: bool = False


@dataclass(frozen=True)
class PlannedRun:
    """A problem and its stages, with the values that set it apart in its sweep or grid."""

    problem: Problem
    stages: tuple[StageName, ...]
    values: dict[str, Any]


@dataclass(frozen=True)
class Plan:
    """The runs that a command asks for: one, or one for each point of a sweep or grid.

    `base` is the config as a whole. `files` are the user's files that it was read from, which the
    run must not overwrite.
    """

    source: Source
    base: Problem
    kind: Kind
    runs: list[PlannedRun]
    files: set[Path]

    @property
    def name(self) -> str:
        return self.base.config.name


def make_plan(source: Source, command: Command, *, is_dry_run: bool = False) -> Plan:
    """Resolve and check the config, or every point of its sweep or grid."""
    base, files = resolve(source), _named_files(source)
    if source.root.origin.name is not None:
        files.add(Path(source.root.origin.name).resolve())
    kind: Kind = "sweep" if base.config.sweep else "grid" if base.config.grid else "run"
    if kind == "run":
        with located(source):
            check_warm_start(base)
            return Plan(source, base, kind, [_plan_run(base, command, {}, is_dry_run)], files)
    runs: list[PlannedRun] = []
    for index, point in enumerate(points(source)):
        problem = resolve(point.source)
        with _at_point(index, point.values), located(point.source):
            if kind == "grid" or not runs:
                check_warm_start(problem)
            elif runs[-1].problem.hamiltonian.qubits != problem.hamiltonian.qubits:
                reason = "a point cannot start from one of another number of qubits; use `grid`"
                raise source.locate(InputError(reason, "sweep"))
            runs.append(_plan_run(problem, command, point.values, is_dry_run))
        files |= _named_files(point.source)
    return Plan(source, base, kind, runs, files)


def check_options(plan: Plan, options: Options) -> None:
    """Refuse batch flags that do not fit the plan, or each other."""
    batch = {
        "--workers": options.workers,
        "--scheduler": options.scheduler,
        "--point": options.point,
    }
    given = [flag for flag, value in batch.items() if value is not None]
    if len(given) > 1:
        raise InputError(f"this cannot be combined with {given[0]}. Give one of them.", given[1])
    if options.scheduler is not None and not _ADDRESS.fullmatch(options.scheduler):
        reason = f"{options.scheduler!r} is no scheduler's address. Write it as tcp://HOST:PORT."
        raise InputError(reason, "--scheduler")
    if options.point is not None:
        if plan.kind != "grid":
            why = "a sweep's points depend on each other" if plan.kind == "sweep" else "it has none"
            raise InputError(f"this needs a `grid` in the config; {why}.", "--point")
        if options.point >= len(plan.runs):
            last = len(plan.runs) - 1
            raise InputError(f"this grid has points 0 to {last}, not {options.point}.", "--point")
    elif given and plan.kind == "grid":
        if find_spec("distributed") is None:
            raise InputError(
                'this needs Dask. In a clone of vffcli, run: pip install ".[cluster]"', given[0]
            )
        if any(is_paid(run.problem, stage) for run in plan.runs for stage in run.stages):
            raise InputError(
                "a worker cannot save the id of an IBM job before waiting for it, so a job might "
                "be paid for twice. Run this grid without the flag, or with --point.",
                given[0],
            )


def is_paid(problem: Problem, stage: StageName) -> bool:
    """Whether the stage sends jobs to IBM's service."""
    backend = problem.config.backend_for(stage)
    return backend.kind == "ibm" and not backend.device.startswith("fake_")


def describe(values: dict[str, Any]) -> str:
    return ", ".join(f"{key} = {value}" for key, value in values.items())


@contextmanager
def located(source: Source) -> Iterator[None]:
    """Add the config's file and line to an error that names only a key."""
    try:
        yield
    except InputError as error:
        if error.file is not None:
            raise
        raise source.locate(error) from error


def _plan_run(
    problem: Problem, command: Command, values: dict[str, Any], is_dry_run: bool
) -> PlannedRun:
    stages = tuple(
        stage
        for stage in STAGES
        if stage in ("train", command)
        or (command == "run" and getattr(problem.config, stage) is not None)
    )
    check(problem, stages, is_dry_run=is_dry_run)
    return PlannedRun(problem, stages, values)


def _named_files(source: Source) -> set[Path]:
    nodes = map(source.root.at, PATH_KEYS)
    return {
        (node.origin.folder / system_path(node.value.strip()).expanduser()).resolve()
        for node in nodes
        if node and isinstance(node.value, str)
    }


@contextmanager
def _at_point(index: int, values: dict[str, Any]) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        reason = f"{error.reason} (at point {index}: {describe(values)})"
        raise InputError(reason, error.key, error.file, error.line) from error
