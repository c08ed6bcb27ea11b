"""Building W and D for a localised Hamiltonian within a number of CX gates.

The cap on CX gates is enforced by a Lagrange multiplier, called the *price*: the local cost that
one CX must save to be kept. So the gates go to the resonances, where they save most. The circuit
grows in rounds. Each adds rotations, sets the price at which the circuit just fills its cap, drops
what is not worth that price, and trains all the angles.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from vffcli.circuits.diagonalisation import Diagonalisation
from vffcli.circuits.gates import Gate
from vffcli.circuits.shape import Shape
from vffcli.hamiltonians.pauli import qubits_of
from vffcli.representations.local.chain import HamiltonianChain, rotated
from vffcli.representations.local.diagonal import (
    TruncatedDiagonal,
    capped_diagonal,
    priced_diagonal,
)
from vffcli.representations.local.objective import LocalCost
from vffcli.representations.local.rotations import ControlledRotation, fit_rotation, joined, pruned
from vffcli.representations.local.transitions import Transitions
from vffcli.training.descent import DescentPlan
from vffcli.training.task import Task

# For each effort, the share of the price that each round's new rotations pay. Early ones pay less,
# since a gate is cheaper and does more when it comes early; pruning pays in full.
_EFFORTS = {
    "quick": (0.3, 0.6, 1.0),
    "normal": (0.3, 0.3, 0.5, 0.5, *[1.0] * 4),
    "thorough": (0.3, 0.3, 0.3, 0.5, 0.5, 0.5, *[1.0] * 10),
}
# The share of the cap by which a round may pass it before pruning. It lets a new rotation displace
# an old one that is worth less. More wastes time on rotations that are dropped at once.
_OVERDRAFT = 0.15
# The most by which one round lowers the price. More would find it sooner, and then overshoot.
_PRICE_FALL = 2.0
# Halvings of the range of prices, after which it is known to a few percent.
_BISECTIONS = 4
# Most of what a descent gains, it gains in its first twenty iterations.
_ITERATIONS = 40
# Descents look ahead for only this share of the time. Further ahead, a resonance would weigh so
# much that they would hide it, by undoing the small rotations through which it arises.
_DESCENT_TIME = 0.2
# The price at which a chain of this resonance takes so many CX a qubit. They were fitted to XXZ
# chains, and give only the first round's price.
_PRICE, _RESONANCE, _CX = 4e-5, 0.08, 20
# Below this price the circuit is as good as the expansion that it is trained on. It rises steeply
# with the resonance, since the strings of a chain that is not localised would fill the memory.
_LEAST_PRICE = 1e-7
# Strings are neglected below this share of the weakest one that would be worth a CX.
_NEGLIGIBLE = 0.25


def train_localised(task: Task, chain: HamiltonianChain, cap: int) -> Diagonalisation:
    """The circuit of the lowest local cost that was found with at most `cap` CX."""
    config, trace = task.problem.config, task.trace
    trace.use("rotations that cancel transitions")
    trace.record(chain.transitions.step_cost(config.evolution.dt) / chain.qubits)
    builder, found = _Builder(task, chain, cap), []
    for share in _EFFORTS[config.ansatz.effort]:
        builder.improve(share)
        if share == 1:
            found.append(builder.finish())
    _, step_cost, best = min(found, key=lambda one: one[0])
    trace.record(step_cost)
    return best


class _Builder:
    """A circuit as it grows, and the price of a CX. W's outermost rotation is listed first."""

    def __init__(self, task: Task, chain: HamiltonianChain, cap: int) -> None:
        self.task, self.chain, self.cap = task, chain, cap
        self.dt = task.problem.config.evolution.dt
        excess = max(1.0, chain.resonance / _RESONANCE)
        self.least_price = _LEAST_PRICE * excess**5
        guess = _PRICE * (excess * _CX / max(cap / chain.qubits, 4)) ** 3
        self.price = self.first_price = max(guess, self.least_price)
        self.rotations, self.transitions = list(chain.alignment), chain.transitions
        self.diagonal = self._priced_diagonal()

    @property
    def cutoff(self) -> float:
        """The coefficient below which a string of W†·H·W is neglected."""
        return _NEGLIGIBLE * math.sqrt(min(self.price, self.first_price)) / self.chain.time

    @property
    def room(self) -> int:
        """The CX gates that the cap still allows, once W and W† are counted."""
        return self.cap - eigenbasis_cx(self.rotations)

    def improve(self, share: float) -> None:
        """One round: add rotations, drop what is not worth its CX gates, and train all angles.

        New rotations need to save only this `share` of the price.
        """
        self.rotations = joined(self.rotations, self._sweep(share * self.price))
        self._prune()
        self._descend()
        operator = rotated(self.chain.operator, self.rotations, self.cutoff)
        self.transitions = Transitions(operator, self.chain.time)
        self.diagonal = self._priced_diagonal()
        self.task.trace.record(self._step_cost(self.diagonal))

    def finish(self) -> tuple[float, float, Diagonalisation]:
        """The cost up to the chain's time, the cost of one step, and the circuit as it stands.

        Its D takes all the CX gates that W leaves.
        """
        energies = self.transitions.energies(self.cutoff)
        diagonal = capped_diagonal(energies, self.chain.time, self.room)
        cost = float(self.transitions.costs.sum()) + diagonal.cost
        circuit = as_circuit(self.chain.qubits, self.rotations, diagonal, self.dt)
        return cost, self._step_cost(diagonal), circuit

    def _sweep(self, price: float) -> list[ControlledRotation]:
        """A new rotation for each transition where it is worth its CX, fitted in layers."""
        transitions, added = self.transitions, []
        # A D that is cut short spoils more than any rotation mends, so its share is set aside.
        for_diagonal = np.clip(len(self.diagonal.network), self.cap // 4, self.cap // 2)
        room = self.room - int(for_diagonal - _OVERDRAFT * self.cap)
        for names in _layers(transitions, _affordable(transitions, price, room)):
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
        """Train the angles of all the rotations together."""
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
        """Find the price at which W and D fill the cap, and drop what is not worth it."""
        if not self.rotations:
            return
        objective = self._objective(self.chain.time)
        pairs = list(zip(self.rotations, objective.curvatures(), strict=True))

        def kept(price: float) -> list[ControlledRotation]:
            return list(filter(None, (pruned(*pair, price) for pair in pairs)))

        def fits(price: float) -> bool:
            diagonal = priced_diagonal(objective.energies, self.chain.time, price)
            return eigenbasis_cx(kept(price)) + len(diagonal.network) <= self.cap

        low = high = max(self.price / _PRICE_FALL, self.least_price)
        while not fits(high):
            low, high = high, 2 * high
        for _ in range(_BISECTIONS if low < high else 0):
            middle = math.sqrt(low * high)
            low, high = (low, middle) if fits(middle) else (middle, high)
        self.price, self.rotations = high, kept(high)

    def _objective(self, time: float) -> LocalCost:
        return LocalCost(self.chain, self.rotations, self.cutoff, self.price, time)

    def _priced_diagonal(self) -> TruncatedDiagonal:
        return priced_diagonal(self.transitions.energies(self.cutoff), self.chain.time, self.price)

    def _step_cost(self, diagonal: TruncatedDiagonal) -> float:
        left_out = diagonal.left_out * self.dt**2
        return (self.transitions.step_cost(self.dt) + left_out) / self.chain.qubits


def eigenbasis_cx(rotations: Sequence[ControlledRotation]) -> int:
    """The CX gates of W and W† together."""
    return 2 * sum(rotation.cx_count for rotation in rotations)


def _affordable(transitions: Transitions, price: float, room: int) -> list[int]:
    """The transitions whose rotations gain most for each CX, as far as they fit in `room`."""
    rows = np.flatnonzero(transitions.costs > price).tolist()
    fits = {row: fit for row in rows if (fit := fit_rotation(transitions, row, price))}
    chosen = []
    for row in sorted(fits, key=lambda row: -fits[row].profit / (fits[row].rotation.cx_count + 1)):
        if (needed := 2 * fits[row].rotation.cx_count) <= max(room, 0):
            chosen.append(row)
            room -= needed
    return chosen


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
    """The sort key of `_layers`: wide gaps first, then short transitions, then by site."""
    flips = transitions.flips(row)
    shares = transitions.amplitudes[row] ** 2 * transitions.weights[row]
    gap = shares @ np.abs(transitions.gaps[row]) / shares.sum()
    length = flips[-1] - flips[0] + 1
    return -round(2 * math.log2(1 + gap * transitions.time)), length, flips[0] % length


def as_circuit(
    qubits: int, rotations: Sequence[ControlledRotation], diagonal: TruncatedDiagonal, dt: float
) -> Diagonalisation:
    """W·D·W† of these rotations, the first of which is W's outermost, and of this diagonal."""
    gates: list[Gate] = []
    angles: list[float] = []
    for rotation in reversed(rotations):
        gates += rotation.gates(len(angles))
        angles += (rotation.expansion @ rotation.angles.ravel()).tolist()
    shape = Shape(qubits, tuple(gates), tuple(map(qubits_of, diagonal.energies)), diagonal.network)
    gamma = [2 * dt * energy for energy in diagonal.energies.values()]
    return Diagonalisation(shape, np.array(angles + gamma))
