"""Taking the entanglers and D terms of smallest angle out of a converged circuit."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from vffcli.circuits.ansatz import renumber
from vffcli.circuits.diagonalisation import Diagonalisation, Shape
from vffcli.training.dense.trainer import Candidate, Trainer

_FAILURES = 4


def prune(trainer: Trainer, converged: Candidate) -> Candidate:
    """Remove and retrain, in batches that halve when the threshold is lost."""
    plan = replace(trainer.plan, max_iterations=min(trainer.plan.max_iterations, 40), patience=8)
    best = current = converged
    needed, batch = 0, max(1, len(_removable(converged.trained)) // 4)
    while needed < _FAILURES * trainer.effort**0.5 and not trainer.trace.exhausted:
        dropped = _removable(current.trained)[needed : needed + batch]
        if not dropped:
            break
        found = trainer.descend(_without(current.trained, set(dropped)), plan, record=False)
        if trainer.converged(found):
            current = found
            if trainer.rank(found) < trainer.rank(best):
                best = found
                trainer.trace.use("compression")
                trainer.trace.record(best.cost)
        elif batch > 1:
            batch //= 2
        else:
            needed += 1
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
