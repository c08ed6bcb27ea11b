"""Quantum-assisted quantum compiling (Khatri et al., 2019): the step as a short fitted circuit."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from vffcli import resources
from vffcli.arrays import Complexes, Reals
from vffcli.circuits.gates import CX, Gate, Gates, bind
from vffcli.circuits.native import Native, as_rotations, count_gates, merge
from vffcli.circuits.trotter import baseline_hamiltonian, baseline_step, compile_step
from vffcli.config.problem import Problem
from vffcli.matrices.distances import hst_cost
from vffcli.matrices.operators import apply_gates, circuit_matrix
from vffcli.matrices.step import StepMatrices
from vffcli.training.descent import DescentPlan, minimise
from vffcli.training.selection import prune

# A shorter circuit is taken if its cost against U is at most this share of the Trotter step's
# cost against the true evolution.
_SHARE = 0.1
# A cost that counts as zero, where the Trotter step is itself exact.
_EXACT = 1e-13
# Small steps are fitted on a whole basis, larger ones on random states with this many amplitudes.
_AMPLITUDES = 1024
# The budget counts updates of an amplitude; starting on a gate costs as much as many of them.
_WORK = 3e9
_WORK_PER_GATE = 3e4
# For each fit. One that needs more has lost a gate that mattered.
_ITERATIONS = 40


def compile_qaqc(problem: Problem) -> Gates:
    """A circuit with fixed angles for U, of no more gates than the compiled Trotter step.

    Starting from product formulas, it fits every one-qubit gate to U under the Hilbert–Schmidt
    cost, and removes CX gates, singly or in pairs, for as long as the rest can make up for them.
    """
    evolution, matrices = problem.config.evolution, StepMatrices(problem)
    trotter = baseline_step(problem)
    matrix = circuit_matrix(*as_rotations(trotter), problem.hamiltonian.qubits)
    allowed = max(_SHARE * hst_cost(matrices.exact_levels.power(1), matrix), _EXACT)
    fitter = _Fitter(matrices.step, problem.config.seed)
    with resources.blas_threads(1):
        best, cost = fitter.fit(trotter)
        allowed = max(allowed, cost)
        for order in (1, 2):
            plain = evolution.model_copy(update={"order": order, "substeps": 1})
            start = compile_step(baseline_hamiltonian(problem), plain, ladders_only=True)
            if count_gates(start).cx < count_gates(best).cx:
                best = fitter.refit(start, allowed) or best
        best = prune(best, _removals, lambda shorter: fitter.refit(shorter, allowed))
    return bind(*as_rotations(best))


class _Fitter:
    """Fits circuits to one unitary until its budget of work is spent."""

    def __init__(self, target: Complexes, seed: int) -> None:
        size = len(target)
        probes = np.eye(size, dtype=complex)
        if size * size > _AMPLITUDES:
            normal = np.random.default_rng(seed).normal(size=(size, 2 * _AMPLITUDES // size))
            probes = np.linalg.qr(normal.view(complex))[0]
        self._probes = probes / np.linalg.norm(probes)
        self._images = target @ self._probes
        self._work_left = _WORK

    def fit(self, circuit: list[Native]) -> tuple[list[Native], float]:
        gates, angles = as_rotations(circuit)
        objective = _CircuitObjective(gates, self._probes, self._images)
        each = len(gates) * (_WORK_PER_GATE + len(angles) * self._probes.size / 2) + 1
        iterations = min(_ITERATIONS, int(self._work_left / each))
        plan = DescentPlan(_EXACT / 10, max_iterations=iterations, patience=4, stall=0.8)
        descent = minimise(objective, angles, plan)
        self._work_left -= each * max(descent.iterations, 1)
        return merge(gates, descent.parameters), descent.cost

    def refit(self, start: list[Native], allowed: float) -> list[Native] | None:
        """The fitted circuit, if work is left and its cost is then within what is allowed."""
        if self._work_left <= 0:
            return None
        circuit, cost = self.fit(start)
        return circuit if cost <= allowed else None


class _CircuitObjective:
    """1 − |⟨UΨ|CΨ⟩|² for a circuit C and probe states Ψ: the HST cost where Ψ is a whole basis."""

    def __init__(self, gates: Gates, probes: Complexes, images: Complexes) -> None:
        self._gates, self._probes, self._images = gates, probes, images.ravel()

    def cost(self, parameters: Reals) -> float:
        residual = self._across(apply_gates(self._gates, parameters, self._probes).ravel())
        return float(np.vdot(residual, residual).real)

    def gradient(self, parameters: Reals) -> tuple[float, Reals]:
        return self.linearise(parameters)[:2]

    def linearise(self, parameters: Reals) -> tuple[float, Reals, Reals]:
        size, width = self._probes.shape
        columns = self._probes  # The states, followed by their derivative in each angle so far.
        for gate in self._gates:
            columns = apply_gates([gate], parameters, columns)
            if gate.axes != CX:
                # The derivative of exp(−iθP/2) is half of a further half turn.
                turn = Gate(gate.axes, gate.qubits, scale=np.pi)
                tangent = apply_gates([turn], parameters, columns[:, :width]) / 2
                columns = np.hstack([columns, tangent])
        rows = columns.reshape(size, -1, width).swapaxes(0, 1).reshape(-1, size * width)
        parts = self._across(rows).view(float)
        residual, jacobian = parts[0], parts[1:]
        return float(residual @ residual), 2 * jacobian @ residual, 2 * jacobian @ jacobian.T

    def _across(self, rows: Complexes) -> Complexes:
        """The part of each row that is orthogonal to UΨ. Its squared norm is the cost."""
        return np.asarray(rows - (rows @ self._images.conj())[..., None] * self._images)


def _removals(circuit: list[Native]) -> Iterator[list[Native]]:
    """Shorter candidates: without two successive CX gates on one pair, and then without one."""
    places = [k for k, gate in enumerate(circuit) if gate.name == "cx"]
    last: dict[frozenset[int], int] = {}
    choices: list[tuple[int, ...]] = []
    for place in places:
        pair = frozenset(circuit[place].qubits)
        if pair in last:
            choices.append((last[pair], place))
        last[pair] = place
    for choice in choices + [(place,) for place in places]:
        yield [gate for k, gate in enumerate(circuit) if k not in choice]
