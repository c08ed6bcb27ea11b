"""Refusing what cannot be done, before any work. A plain config loads no numerical library."""

from __future__ import annotations

from collections.abc import Collection

from vffcli import limits
from vffcli.config.backends import Exact
from vffcli.config.problem import Problem
from vffcli.config.schema import StageName
from vffcli.config.sections import FastForward
from vffcli.errors import InputError
from vffcli.resources import available_memory
from vffcli.stages.analysis_checks import check_spectrum, check_tomography
from vffcli.stages.defaults import chosen_steps
from vffcli.stages.routes import representation_for
from vffcli.stages.threshold import find_threshold

_MATRICES = 13  # The most d×d matrices that a dense stage holds at once.
_SWEEPS = {1: 1, 2: 2, 4: 10}  # How often a Trotter step of each order passes over the terms.


def check(problem: Problem, stages: Collection[StageName]) -> None:
    """Raise an `InputError` if one of these stages is bound to fail on this problem."""
    _check_step(problem)
    representations = {representation_for(problem, stage) for stage in stages}
    if "dense" in representations:
        _check_dense(problem)
    if "fermion" in representations:
        from vffcli.training.fermion.checks import check_fermion

        check_fermion(problem, stages)
    if "state" in representations:
        from vffcli.training.state.checks import check_state

        check_state(problem)
    checks = {
        "train": _check_training,
        "fastforward": _check_fastforward,
        "tomography": check_tomography,
        "spectrum": check_spectrum,
    }
    for stage in stages:
        checks[stage](problem)


def _check_step(problem: Problem) -> None:
    evolution = problem.config.evolution
    rotations = len(problem.hamiltonian.active) * _SWEEPS[evolution.order] * evolution.substeps
    if rotations > limits.TROTTER_ROTATIONS:
        raise InputError(
            f"one Trotter step would have {rotations:,} rotations, and the limit is "
            f"{limits.TROTTER_ROTATIONS:,}; use fewer substeps or a lower order",
            "evolution",
        )


def _check_dense(problem: Problem) -> None:
    qubits, order = problem.hamiltonian.qubits, problem.config.evolution.order
    most = limits.DENSE_ROTATION_WORK // (4**qubits * _SWEEPS[order])
    if (terms := len(problem.hamiltonian.active)) > most:
        raise InputError(
            f"matrices on {qubits} qubits are limited to {most:,} terms at order {order}, and the "
            f"model has {terms:,}; drop its smallest terms, or use `training.cost: state`",
            "model",
        )
    if (needed := _MATRICES * 16 * 4**qubits) > (free := available_memory()):
        raise InputError(
            f"matrices on {qubits} qubits need about {needed / 2**30:.1f} GB, and this process "
            f"may use {free / 2**30:.1f} GB; ask for more memory, or use `training.cost: state`",
            "model",
        )


def _check_training(problem: Problem) -> None:
    config, qubits = problem.config, problem.hamiltonian.qubits
    if not isinstance(config.backend_for("train"), Exact):
        from vffcli.training.sampled.checks import check_sampled

        check_sampled(problem)
    elif (
        representation_for(problem) == "dense"
        and config.training.optimizer in ("lm", "natural")
        and qubits > limits.GAUSS_NEWTON_QUBITS
    ):
        raise InputError(
            f"{config.training.optimizer} holds a d×d matrix for each angle, and serves up to "
            f"{limits.GAUSS_NEWTON_QUBITS} qubits; use lbfgs or auto",
            "training.optimizer",
        )
    if config.ansatz.max_cx is not None and representation_for(problem) != "fermion":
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


def _check_fastforward(problem: Problem) -> None:
    config, qubits = problem.config, problem.hamiltonian.qubits
    if "qaqc" in (config.fastforward or FastForward()).compare and qubits > limits.QAQC_QUBITS:
        raise InputError(
            f"qaqc compiles the step on matrices, for up to {limits.QAQC_QUBITS} qubits; "
            "compare with trotter alone",
            "fastforward.compare",
        )
    most = limits.DENSE_STEP_WORK // 8**qubits
    if representation_for(problem, "fastforward") == "dense" and len(chosen_steps(problem)) > most:
        raise InputError(
            f"on {qubits} qubits each step takes several matrix products; list at most {most:,}",
            "fastforward.steps",
        )
    if not isinstance(config.backend_for("fastforward"), Exact):
        from vffcli.stages.race import check_race

        check_race(problem)
