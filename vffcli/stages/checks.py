"""Refusing what cannot be done, before any work. A plain config loads no numerical library."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from functools import partial

from vffcli import limits
from vffcli.config.backends import Exact
from vffcli.config.problem import Eigenstate, Problem
from vffcli.config.schema import StageName
from vffcli.config.sections import FastForward, Spectrum, Tomography, listed
from vffcli.errors import InputError
from vffcli.representations.registry import registry_of
from vffcli.stages.threshold import find_threshold

LEAST_SAMPLES = 4
# The factor by which a circuit may turn out longer than was foreseen.
_MISJUDGED = 2


def check(problem: Problem, stages: Collection[StageName], *, is_dry_run: bool = False) -> None:
    """Raise an `InputError` if one of these stages is bound to fail on this problem."""
    _check_step(problem)
    if "train" in stages and not isinstance(problem.config.backend_for("train"), Exact):
        from vffcli.counts.checks import check_sampled

        with _naming_backend(problem, "train"):
            check_sampled(problem)
    checks: dict[StageName, Callable[[Problem], None]] = {
        "train": _check_training,
        "fastforward": partial(_check_fastforward, is_dry_run=is_dry_run),
        "tomography": check_tomography,
        "spectrum": check_spectrum,
    }
    starts_from_state = "fastforward" in stages or problem.config.training.cost == "state"
    if starts_from_state and isinstance(problem.initial_state, Eigenstate):
        from vffcli.stages.initial_state import check_state

        check_state(problem, needs_circuit=False)
    for stage in stages:
        if stage == "spectrum":
            _check_diagonalised(problem)
        registry_of(problem).for_stage(stage).check(stage)
        with _naming_backend(problem, stage):
            checks[stage](problem)


@contextmanager
def _naming_backend(problem: Problem, stage: StageName) -> Iterator[None]:
    """A device does not know which stage's backend gave it."""
    try:
        yield
    except InputError as error:
        if error.key or error.file:
            raise
        raise InputError(error.reason, problem.config.backend_key(stage)) from None


def _check_diagonalised(problem: Problem) -> None:
    """With `until`, refuse a spectrum where training is sure to give no W and D."""
    if not problem.until:
        return
    likely, *others = registry_of(problem).routes
    length = _MISJUDGED * (likely.prospect().cx_count or 0)
    if not (likely.diagonalises or any(one.prospect().may_beat(length) for one in others)):
        raise InputError(
            "a spectrum needs a circuit of the form W·D·W†, and up to `training.target.until` this "
            "H gets a repeated step, which has no energies D. Remove this stage, or `until`",
            "spectrum",
        )


def _check_step(problem: Problem) -> None:
    evolution = problem.config.evolution
    rotations = len(problem.hamiltonian.active) * evolution.sweeps * evolution.substeps
    if rotations > limits.TROTTER_ROTATIONS:
        raise InputError(
            f"one Trotter step would have {rotations:,} rotations, and the limit is "
            f"{limits.TROTTER_ROTATIONS:,}; use fewer substeps or a lower order",
            "evolution",
        )


def _check_training(problem: Problem) -> None:
    config = problem.config
    registry = registry_of(problem)
    if config.ansatz.max_cx is not None and registry.for_stage("train") is registry.general:
        _check_cap(problem, config.ansatz.max_cx)
    find_threshold(problem)


def _check_cap(problem: Problem, cap: int) -> None:
    from vffcli.circuits.ansatz import build_shape, is_shaped
    from vffcli.circuits.length import count_cx

    ansatz = problem.config.ansatz
    if is_shaped(ansatz):
        shape = build_shape(ansatz, problem.hamiltonian.qubits, seed=problem.config.seed)
        if (needed := count_cx(shape, ansatz)) > cap:
            raise InputError(
                f"this ansatz has {needed} CX gates; use fewer layers or a lower `diagonal`, or "
                "leave the shape to `kind: auto`",
                "ansatz.max_cx",
            )


def _check_fastforward(problem: Problem, *, is_dry_run: bool) -> None:
    config, qubits = problem.config, problem.hamiltonian.qubits
    if "qaqc" in (config.fastforward or FastForward()).compare and qubits > limits.QAQC_QUBITS:
        raise InputError(
            f"qaqc compiles the step on matrices, for up to {limits.QAQC_QUBITS} qubits; "
            "compare with trotter alone",
            "fastforward.compare",
        )
    if (config.fastforward or FastForward()).circuit == "shortest":
        from vffcli.stages.initial_state import check_state

        check_state(problem, needs_circuit=True)
    if not isinstance(config.backend_for("fastforward"), Exact):
        from vffcli.stages.race import check_race

        check_race(problem, is_dry_run=is_dry_run)


def check_tomography(problem: Problem) -> None:
    config, qubits = problem.config, problem.hamiltonian.qubits
    if config.training.cost == "state":
        raise InputError(
            "tomography tests a circuit on all states, and `cost: state` trains it for one; "
            "train with `cost: lhst`, or use `vff fastforward`",
            "training.cost",
        )
    if qubits > limits.TOMOGRAPHY_QUBITS:
        raise InputError(
            f"tomography takes 12ⁿ circuits a step and serves up to {limits.TOMOGRAPHY_QUBITS} "
            f"qubits, but the model has {qubits}; `vff fastforward` gives fidelities at this size",
            "tomography" if config.tomography else "model",
        )
    steps = len(listed((config.tomography or Tomography()).steps))
    if not 1 <= steps <= limits.TOMOGRAPHY_STEPS:
        raise InputError(
            f"list 1 to {limits.TOMOGRAPHY_STEPS:,} steps, not {steps:,}", "tomography.steps"
        )
    _check_backend(problem, "tomography", qubits)


def check_spectrum(problem: Problem) -> None:
    config, qubits = problem.config, problem.hamiltonian.qubits
    section = config.spectrum or Spectrum()
    if config.backend_for("spectrum").kind != "exact" and qubits > limits.SAMPLED_QUBITS:
        raise InputError(
            f"a sampled spectrum serves up to {limits.SAMPLED_QUBITS} qubits, but the model has "
            f"{qubits}; give `spectrum` the backend {{kind: exact}}",
            "spectrum.backend" if section.backend else "backend",
        )
    if not 1 / limits.STEP <= section.increment <= limits.STEP:
        raise InputError(
            f"must lie between {1 / limits.STEP:g} and {limits.STEP:g} steps", "spectrum.increment"
        )
    shortest = (LEAST_SAMPLES - 1) * section.increment
    if section.max_steps is not None and section.max_steps < shortest * (1 - 1e-9):
        raise InputError(
            f"a series needs {LEAST_SAMPLES} samples; raise this to at least {shortest:g}, "
            "or lower `increment`",
            "spectrum.max_steps",
        )
    _check_backend(problem, "spectrum", qubits + 1)


def _check_backend(problem: Problem, stage: StageName, qubits: int) -> None:
    backend = problem.config.backend_for(stage)
    if backend.kind != "exact":
        from vffcli.devices.backends import check_device

        check_device(backend, qubits)
