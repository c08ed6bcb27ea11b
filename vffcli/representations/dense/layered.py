"""Training an ansatz that the user has shaped: restarts, and growth where it is allowed."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from vffcli.circuits.ansatz import build_shape, growth_step, starting_layers
from vffcli.circuits.diagonalisation import Diagonalisation
from vffcli.representations.dense.growth import widen_diagonal
from vffcli.representations.dense.starts import random_start, spectral_start
from vffcli.representations.dense.trainer import SMALL_QUBITS, DenseTrainer
from vffcli.training.descent import DescentPlan
from vffcli.training.growth import count_layers, deepen
from vffcli.training.selection import Candidate, best_of

# Where growth with no `max_layers` ends, so that a hopeless problem ends too.
_AUTO_LAYERS = 32


def train_layered(trainer: DenseTrainer, warm: Candidate | None) -> Candidate:
    """Try starts until one converges. `warm` has descended already, and counts as the first."""
    ansatz, seed = trainer.config.ansatz, trainer.config.seed
    layers = starting_layers(ansatz)
    best = None
    for attempt in range(1 + _restarts(trainer)):
        if attempt:
            trainer.trace.use("restarts")
        rng = trainer.rng(attempt)
        if attempt == 0 and warm is not None:
            found = warm
            layers = count_layers(warm.trained.shape, trainer.task.problem) or layers
        else:
            shape = build_shape(ansatz, trainer.qubits, seed=seed, layers=layers)
            start = random_start(trainer, shape, rng, width=np.pi if attempt % 4 else 0.3)
            found = trainer.descend(_prepared(trainer, start, attempt, rng), _plan(trainer, layers))
        found, layers = _grow_until_done(trainer, found, layers, rng)
        if not trainer.finished(found) and _is_spectral(trainer) and found.cost < 1e-2:
            trainer.trace.use("levels re-assigned")
            found = best_of(found, trainer.descend(spectral_start(trainer, found.trained, rng)))
        best = found if best is None else best_of(best, found)
        if trainer.finished(best):
            break
    assert best is not None
    return best


def _restarts(trainer: DenseTrainer) -> int:
    if trainer.config.training.restarts is not None:
        return trainer.config.training.restarts
    if trainer.plan.optimizer == "gd":
        return 0
    return {5: 8, 6: 3, 7: 2, 8: 1}.get(trainer.qubits, 24 if trainer.qubits < 5 else 0)


def _is_spectral(trainer: DenseTrainer) -> bool:
    """The paper's gradient descent stays the paper's."""
    return 1 < trainer.qubits <= SMALL_QUBITS and trainer.plan.optimizer != "gd"


def _prepared(
    trainer: DenseTrainer, start: Diagonalisation, attempt: int, rng: np.random.Generator
) -> Diagonalisation:
    if attempt % 2 == 0 or not _is_spectral(trainer):
        return start
    trainer.trace.use("spectral start")
    return spectral_start(trainer, start, rng)


def _most_layers(trainer: DenseTrainer) -> int:
    ansatz = trainer.config.ansatz
    if ansatz.max_layers is not None:
        return ansatz.max_layers
    if ansatz.kind == "auto" and ansatz.layers is None:
        return _AUTO_LAYERS
    return starting_layers(ansatz)


def _can_grow(trainer: DenseTrainer, layers: int) -> bool:
    room = _most_layers(trainer) - layers
    return trainer.qubits > 1 and room >= growth_step(trainer.config.ansatz)


def _plan(trainer: DenseTrainer, layers: int) -> DescentPlan:
    """Gradient descent never stalls, unless growth is there to take over."""
    plan = trainer.plan
    if plan.patience is None and _can_grow(trainer, layers):
        return replace(plan, patience=200, stall=0.95)
    return plan


def _grow_until_done(
    trainer: DenseTrainer, found: Candidate, layers: int, rng: np.random.Generator
) -> tuple[Candidate, int]:
    ansatz, step = trainer.config.ansatz, growth_step(trainer.config.ansatz)
    while not trainer.finished(found):
        grown = found.trained
        if ansatz.kind == "auto" and ansatz.diagonal is None:
            grown = widen_diagonal(trainer, grown)
        if _can_grow(trainer, layers):
            # A quarter more at a time reaches a deep circuit in few stalls.
            more = min(_most_layers(trainer) - layers, max(1, layers // 4) + step - 1)
            deeper = deepen(grown, ansatz, rng, layers=more, allows=trainer.affordable)
            if deeper is not grown:
                grown, layers = deeper, layers + more // step * step
                trainer.trace.use("growth of W")
        if grown.shape == found.trained.shape:
            break
        found = trainer.descend(grown, _plan(trainer, layers))
    return found, layers
