"""The steps and observables of `fastforward`, where the config leaves them open."""

from __future__ import annotations

import math
from collections.abc import Sequence

from vffcli.config.problem import Problem
from vffcli.config.sections import FastForward
from vffcli.hamiltonians.observables import Observable
from vffcli.hamiltonians.pauli import Pauli
from vffcli.representations.protocol import decades
from vffcli.representations.registry import registry_of


def chosen_steps(problem: Problem, stored: str | None = None) -> Sequence[float]:
    """`stored` is the representation of `train.json`, once that is known."""
    section = problem.config.fastforward or FastForward()
    if (steps := section.listed_steps(problem.config.evolution.dt)) is not None:
        return steps
    if problem.config.backend_for("fastforward").kind != "exact":
        return sorted({*range(1, 6), *decades((1, 1.5, 2, 3, 5, 7), 3)})
    return registry_of(problem).for_stage("fastforward", stored).default_steps()


def rounded_up(steps: Sequence[float]) -> list[int]:
    """The distinct whole steps with which a repeated step reaches these, ascending."""
    return sorted({math.ceil(count) for count in steps})


def chosen_observables(problem: Problem) -> tuple[Observable, ...]:
    """By default Z on each qubit, unless H has axes of its own."""
    if problem.observables is not None:
        return problem.observables
    own = filter(None, (holder.magnetisations() for holder in registry_of(problem).holders()))
    return next(own, tuple(Pauli("Z", (qubit,)) for qubit in range(problem.hamiltonian.qubits)))
