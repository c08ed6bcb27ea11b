"""The noiseless values of observables, at the listed steps and as smooth curves."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from vffcli import limits
from vffcli.arrays import Arrays
from vffcli.circuits.native import Native
from vffcli.circuits.timed import TimedCircuit
from vffcli.config.problem import Problem, product_string
from vffcli.config.sections import FastForward
from vffcli.hamiltonians.observables import ECHO, ENERGY, NamedSum, Observable, pauli_strings
from vffcli.matrices.states import made_state, product_expectation
from vffcli.representations.protocol import Representation
from vffcli.representations.simulator import Simulator, Trajectory
from vffcli.training.horizon import Series

# A curve has so many points, which trades its smoothness and length against time.
_CURVE_POINTS = 241
# Between two of them the terms on any one qubit turn it by at most twice this, in radians.
_CURVE_TURN = 0.15
# Where the user lists steps, a curve this much coarser beats one that leaves some out.
_CURVE_STRETCH = 6
# The curve of a period has a point for each of so many periods.
_CURVE_PERIODS = 40
# Curves are a convenience, and are not worth more Pauli strings than this.
_CURVE_STRINGS = 200
# A circuit whose worst error is under this counts as conserving the energy.
_EXACT = 1e-8


def summed(strings: Trajectory, observables: Sequence[Observable], steps: int) -> Trajectory:
    """The trajectory of the observables, from that of their Pauli strings at so many steps.

    A sum is None wherever one of its terms is. Uncertainties may all err one way, so they add.
    """

    def total(one: NamedSum, series: Mapping[str, Series], *, is_spread: bool) -> Series:
        values = np.full(steps, 0.0 if is_spread else one.operator.offset)
        for pauli, coefficient in one.operator.active:
            weight = abs(coefficient) if is_spread else coefficient
            values += weight * np.array(series[pauli.label], dtype=float)
        return [None if math.isnan(value) else value for value in values.tolist()]

    def each(series: Mapping[str, Series], *, is_spread: bool = False) -> dict[str, Series]:
        return {
            one.label: total(one, series, is_spread=is_spread)
            if isinstance(one, NamedSum)
            else series[one.label]
            for one in observables
            if one != ECHO
        }

    return replace(
        strings,
        observables=each(strings.observables),
        exact_observables=each(strings.exact_observables),
        uncertainties=strings.uncertainties and each(strings.uncertainties, is_spread=True),
        exact_uncertainties=strings.exact_uncertainties
        and each(strings.exact_uncertainties, is_spread=True),
    )


def with_echo(
    trajectory: Trajectory,
    simulator: Simulator,
    trained: TimedCircuit,
    steps: Sequence[float],
    observables: Sequence[Observable],
    shortest: Sequence[list[Native]] | None = None,
) -> Trajectory:
    """The trajectory with the echo |⟨ψ|ψ(t)⟩|² added, if it is among the observables.

    `shortest` has circuits that run in place of the trained one, from all zeros.
    """
    if ECHO not in observables:
        return trajectory
    ours, exact = simulator.echoes(trained, steps)
    if shortest and (start := simulator.initial_vector()) is not None:
        states = (made_state(gates, trained.qubits) for gates in shortest)
        ours = [min(abs(np.vdot(start, state)) ** 2, 1.0) for state in states]
    warnings = trajectory.warnings
    if None in ours or None in exact:
        warnings += (
            f"the echo is null at some times or all: it takes a state vector, of at most "
            f"{limits.STATE_QUBITS} qubits and within a limit of work, or free fermions",
        )

    def placed(series: Mapping[str, Series], echo: Series) -> dict[str, Series]:
        return {one.label: echo if one == ECHO else series[one.label] for one in observables}

    certain = [0.0] * len(steps)
    return replace(
        trajectory,
        observables=placed(trajectory.observables, ours),
        exact_observables=placed(trajectory.exact_observables, exact),
        uncertainties=trajectory.uncertainties and placed(trajectory.uncertainties, certain),
        exact_uncertainties=trajectory.exact_uncertainties
        and placed(trajectory.exact_uncertainties, certain),
        warnings=warnings,
    )


def with_energy(
    trajectory: Trajectory, simulator: Simulator, trained: TimedCircuit, steps: Sequence[float]
) -> Trajectory:
    """The trajectory with the energy filled in where its terms are unknown or only estimated.

    The true evolution conserves ⟨H⟩, which is easy to find for a product state. A circuit conserves
    it to within twice its error times the norm of H, so an exact circuit's value is filled in too.
    """
    hamiltonian, state = simulator.problem.hamiltonian, product_string(simulator.problem)
    is_asked = NamedSum(ENERGY, hamiltonian) in (simulator.problem.observables or ())
    if not (is_asked and state) or simulator.problem.is_periodic:
        return trajectory
    energy = sum(c * product_expectation(pauli, state) for pauli, c in hamiltonian.terms)
    exact = trajectory.exact_observables | {ENERGY: [energy] * len(steps)}
    if spreads := trajectory.exact_uncertainties:
        spreads = spreads | {ENERGY: [0.0] * len(steps)}
        return replace(trajectory, exact_observables=exact, exact_uncertainties=spreads)
    if None not in trajectory.observables[ENERGY]:
        return trajectory
    errors = simulator.errors(trained, steps).worst_case_error or [None] * len(steps)
    conserved = [energy if error is not None and error <= _EXACT else None for error in errors]
    ours = trajectory.observables | {ENERGY: conserved}
    is_complete = not any(None in series for series in ours.values())
    warnings = () if is_complete else trajectory.warnings
    return replace(trajectory, observables=ours, exact_observables=exact, warnings=warnings)


def smooth_curves(
    representation: Representation,
    trained: TimedCircuit,
    steps: Sequence[float],
    observables: Sequence[Observable],
    horizon: int | None,
) -> Arrays:
    """The observables at times close enough to draw a line through, where the steps are not.

    If the steps reach too far for one curve, `curve_*` shows how the evolution begins. On the exact
    backend `late_curve_*` then ends at the last step, or earlier, at the training's `horizon`.
    """
    problem, strings = representation.problem, pauli_strings(observables)
    count = len(strings) + (ECHO in observables)
    if not (representation.has_quick_trajectory and 0 < count <= _CURVE_STRINGS):
        return {}
    dt, reach = problem.config.evolution.dt, _curve_reach(problem)
    is_listed = (problem.config.fastforward or FastForward()).listed_steps(dt) is not None
    enough = _CURVE_PERIODS if problem.is_periodic else _CURVE_POINTS / 2
    if steps[-1] <= 0 or (is_listed and len(steps) > enough):
        return {}
    is_whole = steps[-1] <= reach * (_CURVE_STRETCH if is_listed else 1)
    spans = {"curve": (0.0, steps[-1] if is_whole else reach)}
    end = min(steps[-1], horizon) if horizon and horizon > 2 * reach else steps[-1]
    if (
        not is_whole
        and end > 2 * reach
        and problem.config.backend_for("fastforward").kind == "exact"
    ):
        spans["late_curve"] = (end - reach, end)
    arrays, simulator = {}, representation.simulator
    for name, (first, last) in spans.items():
        fine: list[float] = np.linspace(first, last, _CURVE_POINTS).tolist()
        if problem.is_periodic:
            fine = list(range(math.ceil(first), math.floor(last) + 1))
        found = summed(simulator.trajectory(trained, fine, strings), observables, len(fine))
        found = with_energy(found, simulator, trained, fine)
        found = with_echo(found, simulator, trained, fine, observables)
        arrays[f"{name}_times"] = dt * np.array(fine, dtype=float)
        for kind, series in (("", found.observables), ("exact_", found.exact_observables)):
            arrays[f"{name}_{kind}observables"] = np.array(list(series.values()), dtype=float)
    return arrays


def _curve_reach(problem: Problem) -> float:
    """The number of steps that one curve can cover, and still follow the fastest qubit."""
    if problem.is_periodic:
        return _CURVE_PERIODS
    loads: Counter[int] = Counter()
    for pauli, coefficient in problem.hamiltonian.active:
        loads.update(dict.fromkeys(pauli.qubits, abs(coefficient)))
    rate = problem.config.evolution.dt * max(loads.values(), default=1)
    return (_CURVE_POINTS - 1) * _CURVE_TURN / rate
