"""Refusing what cannot be done, before any work. A plain config loads no numerical library."""

from __future__ import annotations

from collections.abc import Collection, Iterator
from contextlib import contextmanager

from vffcli import limits
from vffcli.config.backends import Exact
from vffcli.config.names import StageName
from vffcli.config.problem import Eigenstate, Problem
from vffcli.errors import InputError
from vffcli.representations.registry import registry_of
from vffcli.stages.stage import stage_named


def check(problem: Problem, stages: Collection[StageName], *, is_dry_run: bool = False) -> None:
    """Raise an `InputError` if one of these stages is bound to fail on this problem."""
    _check_step(problem)
    if "train" in stages and not isinstance(problem.config.backend_for("train"), Exact):
        from vffcli.counts.checks import check_sampled

        with _naming_backend(problem, "train"):
            check_sampled(problem)
    starts_from_state = "fastforward" in stages or problem.config.training.one_state
    if starts_from_state and isinstance(problem.initial_state, Eigenstate):
        from vffcli.stages.initial_state import check_state

        check_state(problem, needs_circuit=False)
    for stage in stages:
        registry_of(problem).for_stage(stage).check(stage)
        with _naming_backend(problem, stage):
            stage_named(stage).check(problem, is_dry_run=is_dry_run)


@contextmanager
def _naming_backend(problem: Problem, stage: StageName) -> Iterator[None]:
    """Add the config key of the stage's backend to an error from a device, which lacks it."""
    try:
        yield
    except InputError as error:
        if error.key or error.file:
            raise
        raise InputError(error.reason, problem.config.backend_key(stage)) from None


def _check_step(problem: Problem) -> None:
    evolution = problem.config.evolution
    rotations = len(problem.hamiltonian.active) * evolution.sweeps * evolution.substeps
    if rotations > limits.TROTTER_ROTATIONS:
        raise InputError(
            f"one Trotter step would have {rotations:,} rotations, and the limit is "
            f"{limits.TROTTER_ROTATIONS:,}; use fewer substeps or a lower order",
            "evolution",
        )


def check_backend(
    problem: Problem, stage: StageName, qubits: int, *, is_dry_run: bool = False
) -> None:
    """Refuse a sampled backend that cannot run circuits on so many qubits."""
    backend = problem.config.backend_for(stage)
    if backend.kind != "exact":
        from vffcli.devices.backends import check_device

        check_device(backend, qubits, is_dry_run=is_dry_run)
