"""The figures of a circuit whose W is a Clifford circuit.

Such a W turns each Z string of D into another Pauli string, so W·D·W† is a list of commuting Pauli
rotations. Comparing their angles with those of exp(−iH·dt) bounds the error at any size.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property, lru_cache

import numpy as np

from vffcli.arrays import Reals
from vffcli.circuits.clifford import conjugate, undo_state
from vffcli.circuits.diagonalisation import Diagonalisation
from vffcli.config.problem import product_string
from vffcli.hamiltonians.algebra import Span, as_vector
from vffcli.hamiltonians.pauli import Pauli
from vffcli.representations.commuting.observables import MOST_JOINED_SIGNS, RotatedState
from vffcli.representations.simulator import DriftSimulator, Errors, ForeignCircuitError, Trajectory
from vffcli.training.horizon import Series


class CommutingSimulator(DriftSimulator):
    """It compares the circuit's rotations with H's, one by one. A Trotter step is exact here."""

    @cached_property
    def _exact(self) -> dict[Pauli, float]:
        """The angle 2·c·dt by which one true step turns about each term c·P."""
        dt = self.problem.config.evolution.dt
        return {
            pauli: 2 * dt * coefficient for pauli, coefficient in self.problem.hamiltonian.active
        }

    @cached_property
    def has_modes(self) -> bool:
        """Whether every level is a sum of the terms' energies, each with a sign of its own.

        That is so if no term is a product of others.
        """
        span, qubits = Span(), self.problem.hamiltonian.qubits
        return all(span.add(as_vector(pauli, qubits)) for pauli in self._exact)

    def mode_angles(self, trained: Diagonalisation) -> Reals | None:
        return np.array(list(self._rotations(trained).values())) if self.has_modes else None

    def drift(self, trained: Diagonalisation) -> float:
        """A bound on ‖U − V‖ for one step: half the sum of the errors in the angles."""
        found = self._rotations(trained)
        return sum(abs(found.get(pauli, 0.0) - angle) for pauli, angle in self._exact.items()) / 2

    def errors(self, trained: Diagonalisation, steps: Sequence[float]) -> Errors:
        return replace(super().errors(trained, steps), trotter_average_fidelity=[1.0] * len(steps))

    def trajectory(
        self, trained: Diagonalisation, steps: Sequence[float], observables: Sequence[Pauli]
    ) -> Trajectory:
        if self.general and not product_string(self.problem):
            return self.general.trajectory(trained, steps, observables)
        found = exact = self._observe(self._exact, steps, observables)
        if drift := self.drift(trained):
            found = self._observe(self._rotations(trained), steps, observables)
        warnings = [
            f"{label} is null: the terms that move it are tied together on more than "
            f"{MOST_JOINED_SIGNS} qubits, and the time to sum over those doubles with each"
            for label, values in exact.items()
            if None in values
        ]
        ones = [1.0] * len(steps)
        return Trajectory(found, exact, None if drift else ones, ones, tuple(warnings[:1]))

    def _observe(
        self, rotations: dict[Pauli, float], steps: Sequence[float], observables: Sequence[Pauli]
    ) -> dict[str, Series]:
        """The observables after these rotations, in the basis where the state is |0…0⟩."""
        undo, qubits = undo_state(str(self.problem.initial_state)), self.problem.hamiltonian.qubits
        state = RotatedState(conjugate(list(rotations.items()), undo, qubits))
        turned = conjugate([(pauli, 1.0) for pauli in observables], undo, qubits)
        found: dict[str, Series] = {}
        for pauli, (string, sign) in zip(observables, turned, strict=True):
            values = state.expectation(string, steps)
            found[pauli.label] = [None] * len(steps) if values is None else (sign * values).tolist()
        return found

    def _rotations(self, trained: Diagonalisation) -> dict[Pauli, float]:
        found = _read_rotations(trained)
        if found is None or not found.keys() <= self._exact.keys():
            raise ForeignCircuitError(
                "the trained circuit is not made of rotations about the terms of H; train again"
            )
        return found


@lru_cache(maxsize=1)
def _read_rotations(trained: Diagonalisation) -> dict[Pauli, float] | None:
    """W·Z…Z·W† for each term of D, with its angle; None unless every W is a Clifford circuit."""
    found: dict[Pauli, float] = defaultdict(float)
    for part in trained.split():
        shape = part.shape
        strings = [Pauli("Z" * len(term), term) for term in shape.diagonal]
        terms = list(zip(strings, part.gamma.tolist(), strict=True))
        try:
            for pauli, angle in conjugate(terms, shape.eigenbasis, shape.qubits):
                found[pauli] += angle
        except ValueError:
            return None
    return {pauli: angle for pauli, angle in found.items() if angle}
