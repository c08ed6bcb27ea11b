"""What training from counts refuses before any shot is spent."""

from __future__ import annotations

from vffcli import limits
from vffcli.config.backends import Aer, Ibm
from vffcli.config.problem import Problem
from vffcli.devices.backends import check_device
from vffcli.errors import InputError


def check_sampled(problem: Problem) -> Aer | Ibm:
    """Give the backend that training runs on, if the circuits and the ansatz's metric fit."""
    config, qubits = problem.config, problem.hamiltonian.qubits
    backend = config.training.backend or config.backend
    if not isinstance(backend, Aer | Ibm):
        raise ValueError(f"expected a sampled backend, got {backend.kind}")
    whole_unitary = not config.training.one_state
    most = limits.COUNTED_QUBITS if whole_unitary else limits.SAMPLED_QUBITS
    if qubits > most:
        raise InputError(
            f"training the {config.training.cost} cost from counts takes at most {most} qubits, "
            f"and the model has {qubits}; train with `training.backend: {{kind: exact}}` and "
            "keep this backend for the stages",
            key="backend",
        )
    check_device(backend, 2 * qubits if whole_unitary else qubits)
    return backend
