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

# The default times up to `until`: where each takes long or costs shots, and where it does not.
_FEW_POINTS, _MANY_POINTS = 10, 50


def chosen_steps(problem: Problem, stored: str | None = None) -> Sequence[float]:
    """The steps that the config lists, or else those that suit the backend and representation.

    `stored` is the representation of `train.json`, once that is known.
    """
    section = problem.config.fastforward or FastForward()
    if (steps := section.listed_steps(problem.config.evolution.dt)) is not None:
        return steps
    if problem.config.backend_for("fastforward").kind != "exact":
        if problem.until:
            return _even_steps(problem.until.steps, _FEW_POINTS)
        return sorted({*range(1, 6), *decades((1, 1.5, 2, 3, 5, 7), 3)})
    representation = registry_of(problem).for_stage("fastforward", stored)
    if problem.until:
        is_quick = representation.has_quick_trajectory and not representation.is_heavy
        return _even_steps(problem.until.steps, _MANY_POINTS if is_quick else _FEW_POINTS)
    return representation.default_steps()


def _even_steps(last: float, count: int) -> list[float]:
    """Up to `count` evenly spaced whole steps, and then `last`, which may be a fraction."""
    whole = {round(last * k / count) for k in range(1, count)}
    return [*sorted(step for step in whole if 0 < step < last), last]


def rounded_up(steps: Sequence[float]) -> list[int]:
    """The distinct whole steps with which a repeated step reaches these, ascending."""
    return sorted({math.ceil(count) for count in steps})


def chosen_observables(problem: Problem) -> tuple[Observable, ...]:
    """Those of the config. The default is Z on each qubit, or a free chain's axis of the field."""
    if problem.observables is not None:
        return problem.observables
    own = filter(None, (holder.magnetisations() for holder in registry_of(problem).holders()))
    return next(own, tuple(Pauli("Z", (qubit,)) for qubit in range(problem.hamiltonian.qubits)))
