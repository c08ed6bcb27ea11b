"""Correlation functions, written in terms of ⟨A(t)·B⟩ for sums of Pauli strings A and B.

Here A(t) = exp(iHt)·A·exp(−iHt). This module is plain Python, so a config is checked quickly.
"""

from __future__ import annotations

import cmath
import math
from collections.abc import Iterable
from typing import Literal, NamedTuple

from vffcli.hamiltonians.pauli import Pauli

# Σ coefficient · Pauli. Unlike a Hamiltonian, it need not be Hermitian.
Operator = dict[Pauli, complex]


class Pair(NamedTuple):
    """The operators of ⟨A(t)·B⟩."""

    a: Operator
    b: Operator

    @property
    def is_autocorrelation(self) -> bool:
        """Whether B is A†. In a stationary state, every line then has a positive weight."""
        return self.b == adjoint(self.a)

    @property
    def bound(self) -> float:
        """An upper bound on |⟨A(t)·B⟩|."""
        return sum(map(abs, self.a.values())) * sum(map(abs, self.b.values()))


class Function(NamedTuple):
    """One series, or for a structure factor one for each of the `momenta`.

    Each series is the ⟨A(t)·B⟩ of one pair, except that a Green's function is −i⟨{A(t), B}⟩.
    """

    name: str
    kind: Literal["correlation", "green", "structure_factor"]
    pairs: list[Pair]
    momenta: list[float] | None = None

    @property
    def needed(self) -> list[Pair]:
        """The pairs to compute. ⟨B·A(t)⟩ is the complex conjugate of ⟨A†(t)·B†⟩."""
        if self.kind == "green":
            return [*self.pairs, *(Pair(adjoint(a), adjoint(b)) for a, b in self.pairs)]
        return self.pairs


def green_function(name: str, first: int, second: int) -> Function:
    """G(t) = −i⟨{c_i(t), c_j†}⟩, with c = Z…Z·(X + iY)/2 and a Z on each lower qubit."""

    def annihilator(mode: int) -> Operator:
        qubits = tuple(range(mode + 1))
        return {Pauli("Z" * mode + "X", qubits): 0.5, Pauli("Z" * mode + "Y", qubits): 0.5j}

    return Function(name, "green", [Pair(annihilator(first), adjoint(annihilator(second)))])


def structure_factor(name: str, axis: str, qubits: int) -> Function:
    """S(q, t) = ⟨σ_q(t)·σ_q†⟩, with σ_q = Σ_j exp(−iqj)·σ_j/√n, for q = 2πk/n."""
    momenta = [math.tau * k / qubits for k in range(qubits)]
    sites = [Pauli(axis, (qubit,)) for qubit in range(qubits)]
    waves = [{p: cmath.rect(qubits**-0.5, -q * j) for j, p in enumerate(sites)} for q in momenta]
    return Function(name, "structure_factor", [Pair(one, adjoint(one)) for one in waves], momenta)


def adjoint(operator: Operator) -> Operator:
    return {pauli: coefficient.conjugate() for pauli, coefficient in operator.items()}


def strings_of(operators: Iterable[Operator]) -> list[Pauli]:
    """The distinct Pauli strings, in the order in which they first occur."""
    return list(dict.fromkeys(pauli for operator in operators for pauli in operator))
