"""Sites, bonds and couplings of the models that live on a chain, a lattice or any graph."""

import math
import random
from itertools import product
from typing import Annotated, Literal, NamedTuple, Self

from pydantic import Field, model_validator

from vffcli import limits
from vffcli.errors import InputError
from vffcli.hamiltonians.models.model import Model
from vffcli.hamiltonians.pauli import Pauli, Term
from vffcli.inputs.fields import Boolean, FieldError, Integer, Keyword, Real, Section
from vffcli.inputs.unions import by_shape


class Uniform(Section):
    """A coupling that is drawn from the seed, for each site or bond."""

    uniform: tuple[Real, Real] = Field(description="The lowest and the highest value.")

    @model_validator(mode="after")
    def _check_order(self) -> Self:
        if self.uniform[0] > self.uniform[1]:
            raise FieldError("give the lower value first", "uniform")
        return self


Coupling = Annotated[
    Real | list[Real] | Uniform, by_shape("a number, a list of numbers, or {uniform: [low, high]}")
]
Qubits = Annotated[Integer, Field(ge=1, le=limits.QUBITS, description="The number of qubits.")]
Site = Annotated[Integer, Field(ge=0, lt=limits.QUBITS)]

# For each lattice, the number of sites in a unit cell, and the bonds that start in a cell. A bond
# is (its site in this cell, rows down to the other cell, columns right to it, its site there).
_CELLS = {
    "square": (1, [(0, 0, 1, 0), (0, 1, 0, 0)]),
    "triangular": (1, [(0, 0, 1, 0), (0, 1, 0, 0), (0, 1, 1, 0)]),
    "honeycomb": (2, [(0, 0, 0, 1), (1, 0, 1, 0), (1, 1, 0, 0)]),
}


class Lattice(Section):
    """A plane lattice. Its unit cells are numbered row by row."""

    kind: Keyword[Literal["square", "triangular", "honeycomb"]] = Field(
        default="square", description="A honeycomb has two sites in each cell, the others one."
    )
    shape: tuple[Qubits, Qubits] = Field(description="The rows and the columns of unit cells.")

    @property
    def sites(self) -> int:
        return _CELLS[self.kind][0] * math.prod(self.shape)

    def bonds(self, *, periodic: bool) -> list[tuple[int, int]]:
        """The pairs of neighbouring sites, sorted. Even on a small torus, each is listed once."""
        (rows, columns), (size, links) = self.shape, _CELLS[self.kind]
        bonds = set()
        for row, column, (here, down, right, there) in product(range(rows), range(columns), links):
            if periodic or (row + down < rows and column + right < columns):
                other = (row + down) % rows * columns + (column + right) % columns
                a, b = size * (row * columns + column) + here, size * other + there
                bonds.add((min(a, b), max(a, b)))
        return sorted((a, b) for a, b in bonds if a != b)


class Graph(NamedTuple):
    """A model's sites and bonds, with the seed from which its couplings are drawn."""

    model: Model
    sites: int
    bonds: list[tuple[int, int]]
    seed: int

    def spread(self, key: str, count: int, per: str) -> list[float]:
        """The coupling named `key`, with one value for each of `count` bonds or sites."""
        coupling: float | list[float] | Uniform = getattr(self.model, key)
        if isinstance(coupling, Uniform):
            # Python promises this generator's sequence, so a stored run keeps its Hamiltonian.
            rng, (low, high) = random.Random(f"{self.seed} {key}"), coupling.uniform
            return [low + (high - low) * rng.random() for _ in range(count)]
        if not isinstance(coupling, list):
            return [coupling] * count
        if len(coupling) != count:
            raise InputError(
                f"the list has {len(coupling)} values, but this model needs {count}, one for each "
                f"{per}; give that many, or a single number",
                key,
            )
        return coupling

    def bond_terms(self, axes: str, key: str, *, sign: int = 1) -> list[Term]:
        """The terms sign · J_ab · P_a Q_b of all bonds, for `axes` PQ and the coupling `key`."""
        couplings = self.spread(key, len(self.bonds), "bond")
        return [(Pauli(axes, b), sign * c) for b, c in zip(self.bonds, couplings, strict=True)]

    def site_terms(self, axis: str, key: str, *, sign: int = 1) -> list[Term]:
        """The terms sign · h_a · P_a on all sites, for the `axis` P and the field h in `key`."""
        fields = self.spread(key, self.sites, "site")
        return [(Pauli(axis, (site,)), sign * field) for site, field in enumerate(fields)]


class LatticeModel(Model):
    """A line or a ring of sites, unless `lattice` or `bonds` joins them otherwise."""

    periodic: Boolean = Field(default=False, description="Join the ends of the chain or lattice.")
    lattice: Lattice | None = Field(default=None, description="A lattice, in place of a chain.")
    bonds: list[tuple[Site, Site]] | None = Field(
        default=None, min_length=1, description="Any graph, as pairs of sites."
    )

    @model_validator(mode="after")
    def _check_graph(self) -> Self:
        if self.bonds and self.lattice:
            raise FieldError("`lattice` and `bonds` are both given; keep one", "bonds")
        if self.bonds and self.periodic:
            raise FieldError("`bonds` lists every bond; add the closing ones there", "periodic")
        seen: set[frozenset[int]] = set()
        for index, (a, b) in enumerate(self.bonds or ()):
            if a == b or {a, b} in seen:
                reason = "joins a site to itself" if a == b else "is listed twice"
                raise FieldError(f"the bond [{a}, {b}] {reason}; remove it", f"bonds.{index}")
            seen.add(frozenset((a, b)))
        return self

    def graph(self, seed: int, size_key: str = "qubits", most: int = limits.QUBITS) -> Graph:
        """The sites and bonds that this model's keys describe.

        `size_key` is the key that may give the number of sites, and `most` is their limit.
        """
        given: int | None = getattr(self, size_key)
        if self.lattice is None and self.bonds is None:
            if given is None:
                raise InputError("this key is required; add it, or `lattice` or `bonds`", size_key)
            # Two sites share one bond even on a ring.
            closing = [(0, given - 1)] if self.periodic and given > 2 else []
            return Graph(self, given, [(k, k + 1) for k in range(given - 1)] + closing, seed)
        key = "lattice" if self.lattice else "bonds"
        needed = self.lattice.sites if self.lattice else 1 + max(map(max, self.bonds or ()))
        if needed > most:
            raise InputError(f"this has {needed:,} sites, past the limit of {most:,}", key)
        if given is not None and (given < needed or (self.lattice and given > needed)):
            raise InputError(f"`{key}` has {needed} sites, not {given}; leave this out", size_key)
        if self.lattice:
            return Graph(self, needed, self.lattice.bonds(periodic=self.periodic), seed)
        return Graph(self, given or needed, [(min(b), max(b)) for b in self.bonds or ()], seed)
