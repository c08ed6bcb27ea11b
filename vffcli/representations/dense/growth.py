"""Growing W and D where the gradient says that it pays, and taking spare gates out again."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from itertools import count, product

import numpy as np

from vffcli.circuits.ansatz import renumber, walsh_terms
from vffcli.circuits.diagonalisation import Diagonalisation
from vffcli.circuits.gates import GIVENS, Gate, Gates
from vffcli.circuits.shape import Shape
from vffcli.hamiltonians.algebra import pauli_symmetries
from vffcli.hamiltonians.pauli import Pauli, qubits_of
from vffcli.matrices.levels import expectations, trained_levels
from vffcli.matrices.operators import conserves_number, walsh_transform
from vffcli.representations.dense.trainer import SMALL_QUBITS, DenseTrainer
from vffcli.training.selection import Candidate, best_of, prune

# Each round adds up to a layer of gates and costs a descent; later ones seldom converge.
_ROUNDS = 8
# The spread of new angles: enough to leave a saddle, too little to undo the fit.
_KICK = 0.02
# Pruning ends after so many gates prove needed. More tries save few CX, at a descent each.
_FAILURES = 4


def grow_adaptively(
    trainer: DenseTrainer, start: Candidate | None, *, gives_up: bool = False
) -> Candidate:
    """Add blocks to W and terms to D, round by round, while that lowers the cost.

    Where U conserves the particle number the blocks are Givens gates with phases. Otherwise they
    are Pauli rotations, and one-qubit turns that would break a symmetry of Z's are left out.
    If it `gives_up`, it ends once the rounds left would not reach the threshold at this rate.
    """
    grower, rng = _Grower(trainer), trainer.rng(20)
    plan = trainer.plan
    if trainer.config.training.optimizer != "gd":
        iterations = 30 if plan.optimizer != "lbfgs" else 300 >> max(0, trainer.qubits - 7)
        plan = replace(plan, max_iterations=iterations, patience=max(4, iterations // 6))
    best = start or trainer.descend(grower.bare_start(rng), plan)
    rounds = _ROUNDS if trainer.qubits > SMALL_QUBITS else _ROUNDS // 2
    current, idle = best, 0
    for left in reversed(range(max(1, round(rounds * trainer.effort**0.5)))):
        if trainer.finished(best) or idle == 2:
            break
        grown = grower.add_blocks(widen_diagonal(trainer, current.trained), rng)
        if grown.shape == current.trained.shape:
            break
        current = trainer.descend(grown, plan)
        rate = current.cost / best.cost
        if gives_up and current.cost * min(rate, 1) ** left > trainer.task.threshold:
            return best_of(best, current)
        idle = idle + 1 if current.cost > 0.9 * best.cost else 0
        best = best if idle and not current.holds else best_of(best, current)
    return best


def widen_diagonal(trainer: DenseTrainer, trained: Diagonalisation) -> Diagonalisation:
    """Add to D the Walsh terms that hold most of the phases that it now misses."""
    levels, qubits = trained_levels(trained), trainer.qubits
    left = expectations(trainer.matrices.step, levels.vectors) / levels.turns(1)
    missing = np.angle(left * left.sum().conjugate()) / len(left)
    walsh_transform(missing)
    gains = missing**2
    least = max(trainer.evaluate(trained).cost / (20 * qubits), trainer.task.threshold / len(left))
    for mask in np.argsort(-gains, kind="stable")[: 2 * qubits].tolist():
        term = qubits_of(mask)
        if term and term not in trained.shape.diagonal and gains[mask] > least:
            wider = trained.with_terms((*trained.shape.diagonal, term))
            if trainer.affordable(wider.shape):
                trained = wider
                trainer.trace.use("growth of D")
    return trained


class _Grower:
    def __init__(self, trainer: DenseTrainer) -> None:
        self._trainer = trainer
        self._conserving = conserves_number(trainer.matrices.step)
        symmetries = pauli_symmetries(trainer.task.problem.hamiltonian)
        self._parities = [pauli for pauli in symmetries if set(pauli.axes) == {"Z"}]
        pairs = [a + b for a, b in product("XYZ", repeat=2)]
        self._pool = [GIVENS, "XX", "ZZ"] if self._conserving else pairs
        if self._conserving:
            trainer.trace.use("particle number")
        elif self._parities:
            trainer.trace.use("Pauli symmetries: " + ", ".join(p.label for p in self._parities))

    def bare_start(self, rng: np.random.Generator) -> Diagonalisation:
        qubits, numbers = self._trainer.qubits, count()
        gates = tuple(Gate(a, (q,), next(numbers)) for q in range(qubits) for a in self._turns(q))
        shape = Shape(qubits, gates, walsh_terms(qubits, 1))
        start = Diagonalisation(shape, rng.normal(0, 0.3, shape.size))
        return self._trainer.with_energies(start)

    def add_blocks(self, trained: Diagonalisation, rng: np.random.Generator) -> Diagonalisation:
        """Insert the blocks of steepest gradient, slightly turned: zero is often a saddle."""
        offers = self._offers(trained, rng)
        chosen: list[tuple[int, Gate]] = []
        for slope, place, gate in offers:
            taken = any((place, gate.qubits) == (p, g.qubits) for p, g in chosen)
            if len(chosen) == len(self._trainer.edges) or slope < 0.05 * offers[0][0]:
                break
            if not taken and self._trainer.affordable(
                self._with(trained, [*chosen, (place, gate)]).shape
            ):
                chosen.append((place, gate))
                self._trainer.trace.use("growth of W")
        grown = self._with(trained, chosen)
        kick = np.zeros(grown.shape.size)
        added = slice(trained.shape.angles, grown.shape.angles)
        kick[added] = rng.normal(0, _KICK, added.stop - added.start)
        return replace(grown, parameters=grown.parameters + kick)

    def _offers(
        self, trained: Diagonalisation, rng: np.random.Generator
    ) -> list[tuple[float, int, Gate]]:
        """Each pool gate at the start, middle and end of W, steepest first."""
        gates = trained.shape.eigenbasis
        pool = [Gate(axes, edge) for edge in self._trainer.edges for axes in self._pool]
        pool = [gate for gate in pool if self._conserving or self._allowed(gate)]
        joints = [k for k, gate in enumerate(gates) if len(gate.qubits) == 1]
        places = sorted({0, len(gates), *joints[len(joints) // 2 :][:1]})
        probes: list[tuple[int, Gates]] = [(place, (gate,)) for place in places for gate in pool]
        probe = _inserted(trained, probes)
        tilted = probe.parameters + rng.normal(0, 1e-3, probe.shape.size) * (probe.parameters == 0)
        slopes = self._trainer.objective(probe.shape).gradient(tilted)[1][trained.shape.angles :]
        offers = [(abs(s), p, g[0]) for s, (p, g) in zip(slopes.tolist(), probes, strict=False)]
        return sorted(offers, reverse=True)

    def _with(self, trained: Diagonalisation, chosen: list[tuple[int, Gate]]) -> Diagonalisation:
        return _inserted(trained, [(place, self._block(gate)) for place, gate in chosen])

    def _block(self, gate: Gate) -> Gates:
        """The gate, with what else its two CX can carry, between one-qubit turns."""
        turns = tuple(Gate(axis, (q,)) for q in gate.qubits for axis in self._turns(q))
        if self._conserving:
            core: Gates = (gate if gate.axes == "ZZ" else gate._replace(axes=GIVENS),)
        else:
            others = (gate._replace(axes=axes) for axes in self._pool)
            partners = [g for g in others if all(map(str.__ne__, g.axes, gate.axes))]
            core = (gate, *[partner for partner in partners if self._allowed(partner)][:1])
        return (*turns, *core, *turns[::-1])

    def _turns(self, qubit: int) -> str:
        return "XYZ" if not self._conserving and self._allowed(Gate("X", (qubit,))) else "Z"

    def _allowed(self, gate: Gate) -> bool:
        return all(Pauli(gate.axes, gate.qubits).commutes(parity) for parity in self._parities)


def _inserted(trained: Diagonalisation, blocks: list[tuple[int, Gates]]) -> Diagonalisation:
    """With each block put before the gate at its place, its angles new parameters at zero."""
    shape, numbers = trained.shape, count(trained.shape.angles)
    before: dict[int, list[Gate]] = {}
    for place, block in blocks:
        before.setdefault(place, []).extend(g._replace(parameter=next(numbers)) for g in block)
    gates: list[Gate] = []
    for place in range(len(shape.eigenbasis) + 1):
        gates += [*before.get(place, ()), *shape.eigenbasis[place : place + 1]]
    zeros = np.zeros(next(numbers) - shape.angles)
    parameters = np.concatenate([trained.theta, zeros, trained.gamma])
    return Diagonalisation(replace(shape, eigenbasis=tuple(gates)), parameters)


def shorten(trainer: DenseTrainer, converged: Candidate) -> Candidate:
    """Remove and retrain, in batches that halve when the threshold is lost."""
    plan = replace(trainer.plan, max_iterations=min(trainer.plan.max_iterations, 40), patience=8)
    best, needed = converged, 0
    batch = max(1, len(_removable(converged.trained)) // 4)

    def removals(trained: Diagonalisation) -> Iterator[Diagonalisation]:
        nonlocal batch, needed
        while needed < _FAILURES * trainer.effort**0.5 and not trainer.trace.exhausted:
            if not (dropped := _removable(trained)[needed : needed + batch]):
                return
            yield _without(trained, set(dropped))
            batch, needed = (batch // 2, needed) if batch > 1 else (1, needed + 1)

    def refit(shorter: Diagonalisation) -> Diagonalisation | None:
        nonlocal best
        found = trainer.descend(shorter, plan, record=False)
        if found.rank < best.rank:
            best = found
            trainer.trace.use("compression")
            trainer.trace.record(best.cost)
        return found.trained if found.holds else None

    prune(converged.trained, removals, refit)
    return best


def _removable(trained: Diagonalisation) -> list[int]:
    """The parameters that cost CX gates, smallest first."""
    shape = trained.shape
    costly = {g.parameter for g in shape.eigenbasis if len(g.qubits) > 1 and g.parameter >= 0}
    costly |= {shape.angles + k for k, term in enumerate(shape.diagonal) if len(term) > 1}
    return sorted(costly, key=lambda k: (abs(trained.parameters[k]), k))


def _without(trained: Diagonalisation, dropped: set[int]) -> Diagonalisation:
    shape = trained.shape
    gates, kept = renumber(tuple(g for g in shape.eigenbasis if g.parameter not in dropped))
    terms = {k: term for k, term in enumerate(shape.diagonal, shape.angles) if k not in dropped}
    parameters = trained.parameters[np.array([*kept, *terms], dtype=int)]
    return Diagonalisation(Shape(shape.qubits, gates, tuple(terms.values())), parameters)
