"""What `tomography` cannot do."""

from __future__ import annotations

from vffcli import limits
from vffcli.config.problem import Problem
from vffcli.config.sections import Tomography, listed
from vffcli.errors import InputError
from vffcli.stages.checks import check_backend


def check_tomography(problem: Problem, *, is_dry_run: bool = False) -> None:
    config, qubits = problem.config, problem.hamiltonian.qubits
    if config.training.one_state:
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
    check_backend(problem, "tomography", qubits)
