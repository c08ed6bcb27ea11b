"""The paper's two-qubit Hubbard model, and the Fermi–Hubbard model under the Jordan–Wigner map."""

from collections.abc import Iterator
from typing import Literal

from pydantic import Field

from vffcli import limits
from vffcli.hamiltonians.models.lattice import Coupling, Graph, LatticeModel
from vffcli.hamiltonians.models.model import Model, nonzero_sum
from vffcli.hamiltonians.pauli import Pauli, PauliSum, Term
from vffcli.inputs.fields import Integer, Real


class Hubbard(Model):
    """H = −tau (X0 + X1) + u Z0 Z1."""

    kind: Literal["hubbard"] = "hubbard"
    tau: Real = Field(default=1.0, description="The hopping.")
    u: Real = Field(default=0.0, description="The interaction.")

    def build(self, *, seed: int) -> PauliSum:
        hopping = [(Pauli("X", (qubit,)), -self.tau) for qubit in (0, 1)]
        return nonzero_sum(2, [*hopping, (Pauli("ZZ", (0, 1)), self.u)])


class FermiHubbard(LatticeModel):
    """H = −tau Σ (c†c + h.c.) + u Σ n↑ n↓. Site k has ↑ on qubit k and ↓ on qubit sites + k."""

    kind: Literal["fermi_hubbard"] = "fermi_hubbard"
    sites: Integer | None = Field(
        default=None, ge=1, le=limits.QUBITS // 2, description="Sites, of two qubits each."
    )
    tau: Coupling = Field(default=1.0, description="The hopping: a number, or one for each bond.")
    u: Coupling = Field(default=0.0, description="The interaction: a number, or one for each site.")

    def build(self, *, seed: int) -> PauliSum:
        graph = self.graph(seed, "sites", limits.QUBITS // 2)
        return nonzero_sum(2 * graph.sites, [*_hopping(graph), *_interaction(graph)])


def _hopping(graph: Graph) -> Iterator[Term]:
    """c†_a c_b + h.c. = (X Z…Z X + Y Z…Z Y) / 2."""
    bonds = graph.bonds
    couplings = graph.spread("tau", len(bonds), "bond")
    for first in (0, graph.sites):
        for (a, b), tau in zip(bonds, couplings, strict=True):
            qubits = tuple(range(first + a, first + b + 1))
            for axis in "XY":
                yield Pauli(axis + "Z" * (b - a - 1) + axis, qubits), -tau / 2


def _interaction(graph: Graph) -> Iterator[Term]:
    """n↑ n↓ = (1 − Z↑)(1 − Z↓) / 4."""
    for up, u in enumerate(graph.spread("u", graph.sites, "site")):
        down = graph.sites + up
        yield Pauli(), u / 4
        yield Pauli("Z", (up,)), -u / 4
        yield Pauli("Z", (down,)), -u / 4
        yield Pauli("ZZ", (up, down)), u / 4
