"""What training cannot do."""

from __future__ import annotations

from vffcli.config.problem import Problem
from vffcli.errors import InputError
from vffcli.representations.registry import registry_of
from vffcli.stages.train.threshold import find_threshold


def check_train(problem: Problem, *, is_dry_run: bool = False) -> None:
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
