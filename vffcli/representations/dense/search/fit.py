"""Fitting a layout to U's eigenspaces.

With A = Q†W, the mixing is Σ w(a, b)·|A_ab|² / d, where w is near 1 if level a is far from the
level in slot b, and 0 if they are degenerate. Levels go to slots afresh at every evaluation. So
the mixing is blind to D, to a diagonal and to a permutation, and close levels make no valleys.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.linalg.blas import dsyrk
from scipy.optimize import linear_sum_assignment

from vffcli.arrays import Arrays, Complexes, Integers, Reals
from vffcli.matrices.cz_circuit import CzCircuit
from vffcli.matrices.cz_kernels import (
    layout_jacobian,
    layout_matrix,
    nudge_turns,
)
from vffcli.matrices.levels import Levels
from vffcli.training.optimizers.levenberg_marquardt import FIRST_DAMPING, damped_step
from vffcli.training.task import Trace

# A fit is cut into resumable steps of this nominal length; shorter ones write more often.
_SECONDS_A_SAVE = 1.0
# A search has many layouts to try, so it gives up on one sooner than a descent would.
_MOST_DAMPING = 1e3


class Mixing(NamedTuple):
    value: float
    overlaps: Complexes
    slots: Integers  # The level in each slot of D.


class Eigenspaces:
    """The levels of U, with gaps past `cap` all weighing the same.

    Where `barred[slot, level]` is 1, that level may not take that slot.
    """

    def __init__(self, levels: Levels, cap: float, barred: Reals | float = 0.0) -> None:
        self.levels, self.cap, self._bars = levels, cap, len(levels.phases) * barred
        self._adjoint = np.ascontiguousarray(levels.vectors.conj().T)
        gaps = np.abs(levels.phases[:, None] - levels.phases)
        self.weights = np.minimum(gaps / cap, 1) ** 2

    def mixing(self, matrix: Complexes) -> Mixing:
        overlaps = self._adjoint @ matrix
        costs = (overlaps.real**2 + overlaps.imag**2).T @ self.weights
        columns, slots = linear_sum_assignment(costs + self._bars)
        return Mixing(float(costs[columns, slots].sum()) / len(slots), overlaps, slots)


class Fitted(NamedTuple):
    layout: CzCircuit
    mixing: float


@dataclass(eq=False)
class Fitter:
    """Runs fits within the trace's budget, as resumable steps, and adds up their work.

    Work is in nominal seconds, reckoned from the sizes alone, so that every machine does the same.
    """

    trace: Trace
    work: float = 0.0
    detail: str = ""

    def fit(self, layout: CzCircuit, target: Eigenspaces, goal: float, *, patience: int) -> Fitted:
        """Levenberg–Marquardt, until the goal, or until `patience` iterations gain little."""
        price = iteration_price(layout.qubits, 2 * len(layout.free), layout.passive.bit_count())
        state = {"turns": layout.turns, "damping": np.array(FIRST_DAMPING), "values": np.empty(0)}
        done = 0
        while True:
            most = done + self.trace.allow(max(1, int(_SECONDS_A_SAVE / price)))
            start = replace(layout, turns=state["turns"])
            state = self.trace.monitor.journal.recall(
                f"fit {len(layout.links)} {most} {start.turns.sum():.12f}",
                lambda _, s=start, held=state, m=most: _descend(s, target, goal, patience, held, m),  # type: ignore[misc]
            )
            made = len(state["values"]) - 1 - done
            done += made
            self.work += price * (made + 2)
            self.trace.spend(
                made, self.detail or f"seeking eigenvectors, error {state['values'][-1]:.2e}"
            )
            if done < most or self.trace.exhausted:
                return Fitted(replace(layout, turns=state["turns"]), float(state["values"][-1]))


def matrix_of(layout: CzCircuit) -> Complexes:
    return layout_matrix(layout.qubits, layout.wires, layout.turns, layout.passive)


def iteration_price(qubits: int, angles: int, symmetries: int) -> float:
    """In nominal seconds."""
    size = 1 << qubits
    rows = size * size >> symmetries
    operations = angles * size**2 * (2 * size + 150) + angles**2 * rows + angles**3 / 2
    return 8e-5 + operations / 4e10


def _descend(
    layout: CzCircuit, target: Eigenspaces, goal: float, patience: int, state: Arrays, most: int
) -> Arrays:
    qubits, wires, free, passive = layout.qubits, layout.wires, layout.free, layout.passive
    turns, damping = layout.turns, float(state["damping"])
    rows, columns = np.triu_indices(1 << qubits, 1)
    within_sector = (rows ^ columns) & passive == 0
    pairs = np.column_stack([rows[within_sector], columns[within_sector]])
    here = target.mixing(matrix_of(layout))
    values = state["values"].tolist() or [here.value]
    size = 1 << qubits

    def try_move(move: Reals) -> tuple[float, tuple[Complexes, Mixing]]:
        moved = nudge_turns(turns, free, move)
        there = target.mixing(layout_matrix(qubits, wires, moved, passive))
        return there.value * size, (moved, there)

    while len(free) and here.value > goal and len(values) <= most:
        if len(values) > patience and values[-1] > 0.85 * values[-1 - patience]:
            break
        scales, residual = _residual(target, here, pairs)
        jacobian = layout_jacobian(qubits, wires, turns, passive, pairs, scales).view(float)
        gradient, metric = jacobian @ residual, dsyrk(1.0, jacobian.T, trans=1)
        found = damped_step(
            here.value * size, gradient, metric, damping, try_move, most_damping=_MOST_DAMPING
        )
        if found is None:
            break
        (turns, here), damping = found
        values.append(here.value)
    return {"turns": turns, "damping": np.array(damping), "values": np.array(values)}


def _residual(target: Eigenspaces, mixing: Mixing, pairs: Integers) -> tuple[Reals, Reals]:
    """√w for each pair of slots, and the r for which J·r/d is the gradient of the mixing.

    J·Jᵀ/d is then the metric of W's moves, which at a solution is the Hessian.
    """
    weights = target.weights[:, mixing.slots]
    pull = mixing.overlaps.conj().T @ (weights * mixing.overlaps)
    rows, columns = pairs.T
    scales = np.sqrt(weights[mixing.slots[rows], columns]) + 1e-8
    residual = 1j * (pull[rows, columns] - pull[columns, rows].conj()) / scales
    return scales, residual.view(float)
