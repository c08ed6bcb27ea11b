"""Building W and D for a chain within a number of CX gates, and training their angles.

Every CX has one price in local cost, and a gate is taken wherever it saves more than it costs.
So the gates go to the resonant spots. The price is adjusted until the circuit fills its cap.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from vffcli.circuits.diagonalisation import Diagonalisation, Shape
from vffcli.circuits.gates import Gate
from vffcli.hamiltonians.pauli import qubits_of
from vffcli.representations.local.chain import Chain, rotated
from vffcli.representations.local.diagonal import Diagonal, capped_diagonal, priced_diagonal
from vffcli.representations.local.objective import LocalCost
from vffcli.representations.local.rotations import Rotation, fit_rotation, joined, pruned
from vffcli.representations.local.transitions import Transitions
from vffcli.training.descent import DescentPlan
from vffcli.training.task import Task

# For each effort: the most prices tried, and the share of the price that each sweep pays. Early
# sweeps pay less, since a gate is cheaper and does more when it comes early; pruning pays in full.
_EFFORTS = {
    "quick": (2, (0.3, 0.6)),
    "normal": (4, (0.3, 0.3, 0.5, 1.0)),
    "thorough": (8, (0.3, 0.3, 0.3, 0.5, 0.5, 1.0, 1.0)),
}
# Most of what a descent gains, it gains in its first twenty iterations.
_ITERATIONS = 40
# Descents look ahead for only this share of the time. Further ahead, a resonance would weigh so
# much that they would hide it, by undoing the small rotations through which it arises.
_DESCENT_TIME = 0.2
# The price at which a chain of this resonance takes so many CX a qubit, and the power of the
# price by which that number falls. They were fitted to XXZ chains, and only guide the search.
_PRICE, _RESONANCE, _CX, _POWER = 4e-5, 0.08, 20, 0.25
# Below this price the circuit is as good as the expansion that it is trained on. It rises steeply
# with the resonance, since the strings of a chain that is not localised would fill the memory.
_LEAST_PRICE = 1e-7
# Strings are neglected below this share of the weakest one that would be worth a CX.
_NEGLIGIBLE = 0.25


def train_chain(task: Task, chain: Chain, cap: int) -> Diagonalisation:
    """The circuit of the lowest local cost that was found with at most `cap` CX."""
    config, trace = task.problem.config, task.trace
    tries, shares = _EFFORTS[config.ansatz.effort]
    trace.use("rotations that cancel transitions")
    trace.record(chain.transitions.step_cost(config.evolution.dt) / chain.qubits)
    excess = max(1.0, chain.resonance / _RESONANCE)
    price = _PRICE * (excess * _CX / max(cap / chain.qubits, 4)) ** 3
    least = _LEAST_PRICE * excess**5
    found, low, high = [], 0.0, math.inf
    for _ in range(tries):
        price = max(price, least)
        builder = _Builder(task, chain, cap, price)
        for share in shares:
            builder.improve(share)
        found.append(builder.finish())
        filled = builder.demand() / max(cap, 1)
        if 0.95 <= filled <= 1.08 or (filled < 1 and price == least):
            break
        low, high = (price, high) if filled > 1 else (low, price)
        price *= float(np.clip(filled ** (1 / _POWER), 1 / 16, 16))
        if not low < price < high:
            price = math.sqrt(low * high)
    _, step_cost, best = min(found, key=lambda one: one[0])
    trace.record(step_cost)
    return best


@dataclass(eq=False)
class _Builder:
    """One circuit at one price. W's outermost rotation is listed first."""

    task: Task
    chain: Chain
    cap: int
    price: float

    def __post_init__(self) -> None:
        self.dt = self.task.problem.config.evolution.dt
        self.cutoff = _NEGLIGIBLE * math.sqrt(self.price) / self.chain.time
        self.rotations, self.transitions = list(self.chain.alignment), self.chain.transitions
        self.diagonal = self._priced_diagonal()
        self.wanted = 0  # The CX of the rotations for which the last sweep had no room.

    @property
    def room(self) -> int:
        """The CX that W and W† leave."""
        return self.cap - 2 * sum(rotation.cx_count for rotation in self.rotations)

    def improve(self, share: float) -> None:
        """Add rotations, drop what is not worth its CX, and train all angles."""
        self.rotations = joined(self.rotations, self._sweep(share * self.price))
        self._prune()
        self._descend()
        operator = rotated(self.chain.operator, self.rotations, self.cutoff)
        self.transitions = Transitions(operator, self.chain.time)
        self.diagonal = self._priced_diagonal()
        self.task.trace.record(self._step_cost(self.diagonal))

    def demand(self) -> int:
        """The CX that are worth their price."""
        return self.cap - self.room + len(self.diagonal.network) + self.wanted

    def finish(self) -> tuple[float, float, Diagonalisation]:
        """The cost that was trained on, that of one step, and the circuit. D fills the cap."""
        energies = self.transitions.energies(self.cutoff)
        diagonal = capped_diagonal(energies, self.chain.time, self.room)
        cost = float(self.transitions.costs.sum()) + diagonal.cost
        circuit = _circuit(self.chain.qubits, self.rotations, diagonal, self.dt)
        return cost, self._step_cost(diagonal), circuit

    def _sweep(self, price: float) -> list[Rotation]:
        """A rotation for each transition that repays one, each fitted after those before it."""
        transitions, added = self.transitions, []
        # A D that is cut short spoils more than any rotation mends, so its share is set aside.
        for_diagonal = np.clip(len(self.diagonal.network), self.cap // 4, self.cap // 2)
        room = self.room - int(for_diagonal)
        rows, self.wanted = _affordable(transitions, price, room)
        for names in _layers(transitions, rows):
            layer = []
            for row in np.flatnonzero(np.isin(transitions.names, names)).tolist():
                fit = fit_rotation(transitions, row, price)
                if fit and 2 * fit.rotation.cx_count <= max(room, 0):
                    layer.append(fit.rotation)
                    room -= 2 * fit.rotation.cx_count
            if layer:
                added += layer
                operator = rotated(transitions.operator, layer, self.cutoff)
                transitions = Transitions(operator, self.chain.time)
        return added

    def _descend(self) -> None:
        if not self.rotations:
            return
        training, trace = self.task.problem.config.training, self.task.trace
        objective = self._objective(_DESCENT_TIME * self.chain.time)
        optimizer = "lbfgs" if training.optimizer == "auto" else training.optimizer
        plan = DescentPlan(0.0, optimizer, _ITERATIONS, 5, 0.99, training.learning_rate)
        # The objective knows the gates, so the descent needs only the parameters.
        start = Diagonalisation(Shape(self.chain.qubits, (), ()), objective.start)
        before = trace.iterations
        reached, _ = trace.descend(objective, start, plan, record=False)
        if trace.iterations > before:
            trace.use("descent on light cones")
        self.rotations = objective.rotations(reached.parameters)

    def _prune(self) -> None:
        if self.rotations:
            pairs = zip(self.rotations, self._objective(self.chain.time).curvatures(), strict=True)
            self.rotations = list(filter(None, (pruned(*pair, self.price) for pair in pairs)))

    def _objective(self, time: float) -> LocalCost:
        return LocalCost(self.chain, self.rotations, self.cutoff, self.price, time)

    def _priced_diagonal(self) -> Diagonal:
        return priced_diagonal(self.transitions.energies(self.cutoff), self.chain.time, self.price)

    def _step_cost(self, diagonal: Diagonal) -> float:
        left_out = diagonal.left_out * self.dt**2
        return (self.transitions.step_cost(self.dt) + left_out) / self.chain.qubits


def _affordable(transitions: Transitions, price: float, room: int) -> tuple[list[int], int]:
    """The rows that repay a rotation best, as far as there is room; and the CX of the others."""
    rows = np.flatnonzero(transitions.costs > price).tolist()
    fits = {row: fit for row in rows if (fit := fit_rotation(transitions, row, price))}
    chosen, wanted = [], 0
    for row in sorted(fits, key=lambda row: -fits[row].profit / (fits[row].rotation.cx_count + 1)):
        if (needed := 2 * fits[row].rotation.cx_count) <= max(room, 0):
            chosen.append(row)
            room -= needed
        else:
            wanted += needed
    return chosen, wanted


def _layers(transitions: Transitions, rows: list[int]) -> list[list[int]]:
    """The names of these transitions, in layers that share no flipped qubit.

    Wide gaps come first. Their angles are small and leave the other transitions almost as they
    were, whereas the large angle of a resonance would split each of its neighbours into several.
    """
    layers: dict[int, list[int]] = {}
    depths: dict[int, int] = {}
    # Gaps within a factor of √2 count as equal, or a gradient would need a layer for each bond.
    for row in sorted(rows, key=lambda row: _precedence(transitions, row)):
        flips = transitions.flips(row)
        depth = max(depths.get(qubit, 0) for qubit in flips)
        depths |= dict.fromkeys(flips, depth + 1)
        layers.setdefault(depth, []).append(int(transitions.names[row]))
    return list(layers.values())


def _precedence(transitions: Transitions, row: int) -> tuple[float, int, int]:
    flips = transitions.flips(row)
    shares = transitions.amplitudes[row] ** 2 * transitions.weights[row]
    gap = shares @ np.abs(transitions.gaps[row]) / shares.sum()
    length = flips[-1] - flips[0] + 1
    return -round(2 * math.log2(1 + gap * transitions.time)), length, flips[0] % length


def _circuit(
    qubits: int, rotations: Sequence[Rotation], diagonal: Diagonal, dt: float
) -> Diagonalisation:
    gates: list[Gate] = []
    angles: list[float] = []
    for rotation in reversed(rotations):
        gates += rotation.gates(len(angles))
        angles += (rotation.expansion @ rotation.angles.ravel()).tolist()
    shape = Shape(qubits, tuple(gates), tuple(map(qubits_of, diagonal.energies)), diagonal.network)
    gamma = [2 * dt * energy for energy in diagonal.energies.values()]
    return Diagonalisation(shape, np.array(angles + gamma))
