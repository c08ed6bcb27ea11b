"""The steps and observables of `fastforward`, where the config leaves them open."""

from vffcli import limits
from vffcli.config.problem import Problem
from vffcli.config.sections import FastForward, listed
from vffcli.hamiltonians.pauli import Pauli
from vffcli.stages.routes import representation_for

_CHEAP_QUBITS = 8


def chosen_steps(problem: Problem) -> list[int]:
    """By default, even steps that show the dynamics, then sparser ones that find the horizon."""
    if (steps := (problem.config.fastforward or FastForward()).steps) is not None:
        return listed(steps)
    qubits = problem.hamiltonian.qubits
    if problem.config.backend_for("fastforward").kind != "exact":
        return sorted({*range(1, 6), *_decades((1, 1.5, 2, 3, 5, 7), 3)})
    if qubits <= _CHEAP_QUBITS:
        return sorted({*range(1, 100), *_decades((1, 1.25, 1.6, 2, 2.5, 3.2, 4, 5, 6.4, 8), 6)})
    if representation_for(problem, "fastforward") == "dense":
        return _decades((1, 3) if qubits < limits.DENSE_QUBITS - 1 else (1,), 6)
    return sorted({*range(1, 5), *range(5, 100, 5), *_decades((1,), 6)})


def chosen_observables(problem: Problem) -> tuple[Pauli, ...]:
    """By default Z on each qubit, or a large free chain's magnetisation along its own axis."""
    if problem.observables is not None:
        return problem.observables
    qubits = problem.hamiltonian.qubits
    if qubits > limits.DENSE_QUBITS and representation_for(problem, "fastforward") == "fermion":
        from vffcli.backends.fermion.simulator import require_chain

        return tuple(require_chain(problem).magnetisations)
    return tuple(Pauli("Z", (qubit,)) for qubit in range(qubits))


def _decades(marks: tuple[float, ...], count: int) -> list[int]:
    return sorted({round(mark * 10**k) for k in range(count) for mark in marks} | {10**count})
