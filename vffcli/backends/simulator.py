"""The protocol through which stages get the noiseless figures of a trained circuit.

U is the step that training follows, V = W·D·W†, and E = exp(−iH·dt). "Trotter" is the product
formula of the config's order, also where U is exact. None stands for what a representation
cannot give. No method's time may grow with the size of a step number, where that can be helped.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Protocol

from vffcli.circuits.diagonalisation import Diagonalisation
from vffcli.hamiltonians.pauli import Pauli

Series = Sequence[float | None]


@dataclass(frozen=True)
class Distance:
    """‖A − B‖: the operator norm, and the Hilbert–Schmidt norm divided by √d."""

    operator: float | None = None
    hilbert_schmidt: float | None = None
    operator_is_bound: bool = False


@dataclass(frozen=True)
class Fit:
    """How well V follows for one step. The distances are at the best global phase."""

    cost: float  # The one that the config trains on.
    lhst_cost: float | None = None
    hst_cost: float | None = None
    learning_error: Distance = Distance()  # V from U
    total_error: Distance = Distance()  # V from E
    eigenvalue_errors: Sequence[float] | None = None  # |Δ| of V's eigenphases, matched to U's


@dataclass(frozen=True)
class Errors:
    """Figures that hold for all states, one value for each N."""

    cost: Series | None = None  # C_LHST(U^N, V^N), or the state's 1 − |⟨U^N ψ|V^N ψ⟩|²
    average_fidelity: Series | None = None  # V^N against E^N
    worst_case_error: Series | None = None  # ‖V^N − E^N‖ at the best global phase
    trotter_average_fidelity: Series | None = None


@dataclass(frozen=True)
class Trajectory:
    """The initial state's evolution, one value for each N. Observables are keyed by label."""

    observables: dict[str, Series] = field(default_factory=dict)
    exact_observables: dict[str, Series] = field(default_factory=dict)
    fidelity: Series | None = None  # |⟨E^N ψ|V^N ψ⟩|²
    trotter_fidelity: Series | None = None


class Simulator(Protocol):
    """A classical representation of one Problem. Building one is cheap; it keeps what it finds."""

    representation: str

    def trotter_error(self) -> Distance:
        """U from E, with no phase freed: zero for `method: exact`."""

    def fit(self, trained: Diagonalisation) -> Fit: ...

    def errors(self, trained: Diagonalisation, steps: Sequence[int]) -> Errors: ...

    def trajectory(
        self, trained: Diagonalisation, steps: Sequence[int], observables: Sequence[Pauli]
    ) -> Trajectory: ...
