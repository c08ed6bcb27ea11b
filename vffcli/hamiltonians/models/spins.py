"""The spin models: Heisenberg, XY and Ising on any graph, and one qubit in a field."""

import math
import random
from typing import Literal, Self

from pydantic import Field

from vffcli.hamiltonians.models.lattice import Coupling, LatticeModel, Qubits
from vffcli.hamiltonians.models.model import Model, nonzero_sum
from vffcli.hamiltonians.pauli import Pauli, PauliSum
from vffcli.inputs.fields import Real


class Heisenberg(LatticeModel):
    """H = Σ (jz ZZ + jx XX + jy YY) + h Σ Z."""

    kind: Literal["heisenberg"] = "heisenberg"
    qubits: Qubits | None = Field(default=None, description="Default: what the graph needs.")
    jx: Coupling = Field(
        default=1.0, description="The XX coupling: a number, or one for each bond."
    )
    jy: Coupling = Field(
        default=1.0, description="The YY coupling: a number, or one for each bond."
    )
    jz: Coupling = Field(
        default=1.0, description="The ZZ coupling: a number, or one for each bond."
    )
    h: Coupling = Field(default=0.0, description="The Z field: a number, or one for each site.")

    def build(self, *, seed: int) -> PauliSum:
        graph = self.graph(seed)
        return nonzero_sum(
            graph.sites,
            graph.bond_terms("ZZ", "jz")
            + graph.bond_terms("XX", "jx")
            + graph.bond_terms("YY", "jy")
            + graph.site_terms("Z", "h"),
        )


class XY(LatticeModel):
    """H = −j Σ (XX + YY) + h Σ Z."""

    kind: Literal["xy"] = "xy"
    qubits: Qubits | None = Field(default=None, description="Default: what the graph needs.")
    j: Coupling = Field(default=1.0, description="The hopping: a number, or one for each bond.")
    h: Coupling = Field(default=0.0, description="The Z field: a number, or one for each site.")

    def build(self, *, seed: int) -> PauliSum:
        graph = self.graph(seed)
        xx, yy = (graph.bond_terms(axes, "j", sign=-1) for axes in ("XX", "YY"))
        # With each bond's two terms adjacent, the Trotter step conserves particle number too.
        hopping = [term for bond in zip(xx, yy, strict=True) for term in bond]
        return nonzero_sum(graph.sites, hopping + graph.site_terms("Z", "h"))


class Ising(LatticeModel):
    """H = −j Σ ZZ − h Σ X − hz Σ Z."""

    kind: Literal["ising"] = "ising"
    qubits: Qubits | None = Field(default=None, description="Default: what the graph needs.")
    j: Coupling = Field(default=1.0, description="The ZZ coupling: a number, or one for each bond.")
    h: Coupling = Field(default=0.0, description="The X field: a number, or one for each site.")
    hz: Coupling = Field(default=0.0, description="The Z field: a number, or one for each site.")

    def build(self, *, seed: int) -> PauliSum:
        graph = self.graph(seed)
        return nonzero_sum(
            graph.sites,
            graph.bond_terms("ZZ", "j", sign=-1)
            + graph.site_terms("X", "h", sign=-1)
            + graph.site_terms("Z", "hz", sign=-1),
        )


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
