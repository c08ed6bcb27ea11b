"""Fitting the rotations of W, so that its columns become eigenvectors of U.

Let Q hold U's eigenvectors, and A = Q†·W. Each column b of W is assigned one level s(b) of U, and
the error of the fit, called the *mixing*, is

    Σ_ab w(a, s(b))·|A_ab|² / d,

where the weight w is 0 for two levels of equal phase, and rises to 1 with the gap between them.
Each time the mixing is evaluated, the levels are assigned again in the way that makes it least.
So it does not depend on D, nor on the order or the phases of W's columns, and none of those can
trap the optimizer. D is chosen afterwards, by `diagonal.py`.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.optimize import linear_sum_assignment

from vffcli.arrays import Arrays, Complexes, Integers, Reals
from vffcli.jit import kernel
from vffcli.matrices.cz_circuit import CzCircuit
from vffcli.matrices.cz_kernels import cz_jacobian, cz_matrix, tilt_rotations
from vffcli.matrices.levels import Levels
from vffcli.training.optimizers import FIRST_DAMPING, damped_step, gram_matrix
from vffcli.training.task import Trace

# A fit is cut into resumable steps of this many nominal seconds; shorter ones write more often.
_SECONDS_A_SAVE = 1.0
# A search has many circuits to try, so it gives up on one sooner than a single descent would.
_MOST_DAMPING = 1e3
# A fit has stalled when its last `patience` iterations leave more than this share of the mixing.
_STALL = 0.85


class Mixing(NamedTuple):
    """The mixing of one W, with what it was computed from."""

    value: float
    overlaps: Complexes  # A = Q†·W, of shape (d, d).
    levels: Integers  # The level assigned to each column of W.


class Eigenspaces:
    """What W is fitted to: the levels of U, with the weights w = min(gap / `cap`, 1)².

    Where `barred[b, a]` is 1, level a may not be assigned to column b.
    """

    def __init__(self, levels: Levels, cap: float, barred: Reals | float = 0.0) -> None:
        size = len(levels.phases)
        self._adjoint = np.ascontiguousarray(levels.vectors.conj().T)
        # The weighted overlaps of any assignment add up to at most d, so this penalty is decisive.
        self._penalties = np.zeros((size, size)) + size * barred
        gaps = np.abs(levels.phases[:, None] - levels.phases)
        self.weights = np.minimum(gaps / cap, 1) ** 2

    def mixing(self, matrix: Complexes) -> Mixing:
        """The mixing of the W with this d×d matrix."""
        overlaps = self._adjoint @ matrix
        costs = (overlaps * overlaps.conj()).real.T @ self.weights
        columns, levels = linear_sum_assignment(costs + self._penalties)
        return Mixing(sum(costs[columns, levels].tolist()) / len(levels), overlaps, levels)


class Fitted(NamedTuple):
    w: CzCircuit
    mixing: float


class FitPlan(NamedTuple):
    """When a fit ends."""

    goal: float  # At this mixing.
    patience: int  # When so many iterations have gained little.


@dataclass(eq=False)
class Fitter:
    """Runs fits within the trace's budget, as resumable steps, and adds up their work.

    Work is counted in *nominal seconds*, which are estimated from the sizes of the matrices and
    not measured. So a search takes the same steps on a quick machine and on a slow one.
    """

    trace: Trace
    work: float = 0.0
    detail: str = ""  # What the progress line says, if not the mixing.

    def fit(self, w: CzCircuit, target: Eigenspaces, plan: FitPlan) -> Fitted:
        """Lower the mixing by Levenberg–Marquardt, with the entanglers left as they are."""
        price = iteration_seconds(w.qubits, 2 * len(w.free), w.passive.bit_count())
        state = {"turns": w.rotations, "damping": np.array(FIRST_DAMPING), "values": np.empty(0)}
        done = 0
        while True:
            most = done + self.trace.allow(max(1, int(_SECONDS_A_SAVE / price)))
            start = replace(w, rotations=state["turns"])
            state = self.trace.monitor.journal.recall(
                f"fit {len(w.entanglers)} {most} {start.rotations.sum():.12f}",
                lambda _, s=start, held=state, m=most: _descend(s, target, plan, held, m),  # type: ignore[misc]
            )
            made = len(state["values"]) - 1 - done
            done += made
            self.work += price * (made + 2)
            self.trace.spend(
                made, self.detail or f"seeking eigenvectors, error {state['values'][-1]:.2e}"
            )
            if done < most or self.trace.exhausted:
                return Fitted(replace(w, rotations=state["turns"]), float(state["values"][-1]))


def iteration_seconds(qubits: int, angles: int, symmetries: int) -> float:
    """The nominal seconds of one iteration: the Jacobian, its Gram matrix, and the linear solve."""
    size = 1 << qubits
    entries = size * size >> symmetries
    operations = angles * size**2 * (2 * size + 150) + angles**2 * entries + angles**3 / 2
    return 8e-5 + operations / 4e10


def _descend(w: CzCircuit, target: Eigenspaces, plan: FitPlan, state: Arrays, most: int) -> Arrays:
    """Go on from `state` until the plan ends the fit, or it has had `most` iterations in all.

    The state holds the rotations, the damping, and the mixing after each iteration so far.
    """
    qubits, wires, free, passive, size = w.qubits, w.wires, w.free, w.passive, 1 << w.qubits
    rotations, damping = w.rotations, float(state["damping"])
    # W can mix two columns only if they lie in the same symmetry sector.
    differ = np.arange(size)[:, None] ^ np.arange(size)
    entries = np.ascontiguousarray(np.argwhere((differ > 0) & (differ & passive == 0)))
    here = target.mixing(cz_matrix(qubits, wires, rotations, passive))
    values = state["values"].tolist() or [here.value]

    def try_move(move: Reals) -> tuple[float, tuple[Complexes, Mixing]]:
        moved = tilt_rotations(rotations, free, move)
        there = target.mixing(cz_matrix(qubits, wires, moved, passive))
        return there.value * size, (moved, there)

    while len(free) and len(values) <= most and not _is_over(values, plan):
        weighted = target.weights.take(here.levels, axis=1) * here.overlaps
        slopes = here.overlaps.conj().T @ weighted
        scales, residual = _residual(slopes, target.weights, here.levels, entries)
        jacobian = cz_jacobian(qubits, wires, rotations, passive, entries, scales)
        gradient, metric = jacobian @ residual, gram_matrix(jacobian, damping)
        found = damped_step(
            here.value * size, gradient, metric, damping, try_move, most_damping=_MOST_DAMPING
        )
        if found is None:
            break
        (rotations, here), damping = found
        values.append(here.value)
    return {"turns": rotations, "damping": np.array(damping), "values": np.array(values)}


def _is_over(values: list[float], plan: FitPlan) -> bool:
    """Whether a fit whose mixing has taken these values ends here."""
    if values[-1] <= plan.goal:
        return True
    return len(values) > plan.patience and values[-1] > _STALL * values[-1 - plan.patience]


@kernel
def _residual(
    slopes: Complexes, weights: Reals, levels: Integers, entries: Integers
) -> tuple[Reals, Reals]:
    """The scale √(w/2) of each entry of the Jacobian J, and the r for which J·r is the gradient.

    Both are for d times the mixing. Under W → W·exp(−iδG/2) that changes by δ·tr(G·K)/2, where
    K = i(S − S†) and `slopes` is S = A†·(w ∘ A). With these scales J·Jᵀ is the Hessian at a
    solution.
    """
    scales, residual = np.empty(len(entries)), np.empty(len(entries))
    for k in range(len(entries)):
        a, b = entries[k, 0], entries[k, 1]
        scales[k] = np.sqrt(weights[levels[a], levels[b]] / 2) + 1e-8
        forth, back = slopes[a, b], slopes[b, a]
        residual[k] = (forth.real - forth.imag - back.real - back.imag) / (2 * scales[k])
    return scales, residual
