"""One qubit in a field, as in the paper's hardware experiment."""

import math
import random
from typing import Literal, Self

from pydantic import Field

from vffcli.hamiltonians.models.model import Model, nonzero_sum
from vffcli.hamiltonians.pauli import Pauli, PauliSum
from vffcli.inputs.fields import Real

_PAULIS = [Pauli(axis, (0,)) for axis in "XYZ"]


class SingleQubit(Model):
    """H = axis · (X, Y, Z)."""

    kind: Literal["single_qubit"] = "single_qubit"
    axis: list[Real] | None = Field(
        default=None,
        min_length=3,
        max_length=3,
        description="[x, y, z], used as given. Default: a unit vector drawn from the seed.",
    )

    def build(self, *, seed: int) -> PauliSum:
        return nonzero_sum(1, zip(_PAULIS, self.axis or _drawn_axis(seed), strict=True))

    def pinned(self, hamiltonian: PauliSum) -> Self:
        coefficients = dict(hamiltonian.terms)
        return self.filled(axis=[coefficients.get(pauli, 0.0) for pauli in _PAULIS])


def _drawn_axis(seed: int) -> list[float]:
    """Uniform on the sphere, by Marsaglia's method, whose arithmetic is exact on any machine."""
    rng = random.Random(seed)
    while True:
        a, b = 2 * rng.random() - 1, 2 * rng.random() - 1
        if (s := a * a + b * b) < 1:
            return [2 * a * math.sqrt(1 - s), 2 * b * math.sqrt(1 - s), 1 - 2 * s]
