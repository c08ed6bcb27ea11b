"""What every representation provides. Its figures come through `Simulator`, the other half.

A representation is a folder here whose `representation.py` names its class `REPRESENTATION`, and
a line in `config/names.py`. This module loads no numerical library.
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import TYPE_CHECKING, ClassVar, NamedTuple, Protocol

from vffcli import limits
from vffcli.config.backends import Exact
from vffcli.config.names import StageName
from vffcli.config.problem import Problem, product_string
from vffcli.errors import InputError
from vffcli.hamiltonians.pauli import Pauli

if TYPE_CHECKING:
    from vffcli.circuits.diagonalisation import Diagonalisation
    from vffcli.circuits.native import Native
    from vffcli.circuits.timed import TimedCircuit
    from vffcli.representations.registry import Registry
    from vffcli.representations.simulator import Simulator
    from vffcli.training.task import Outcome, Task
    from vffcli.training.worst_error import ErrorPerQubit

# Up to here a step's figures cost next to nothing, so more steps are listed by default.
_FEW_QUBITS = 8
# Up to here the smooth curves of a plot cost little beside the listed steps.
_CURVE_QUBITS = 64
# The `advice` of the routes that a Trotter step in place of exp(−iH·dt) rules out.
EXACT_STEP_ADVICE = "set `evolution.method: exact`, for which this H has a circuit"


class Forecast(NamedTuple):
    """What training is expected to give, as far as that can be told without training."""

    structure: str  # What H is, in words.
    solvable: bool  # Whether a tight threshold will be met.
    cx_count: int | None  # The likely size of W·D·W†.
    is_searched: bool = False  # Whether the circuit takes a search, rather than a formula.
    # What an approximate circuit is good for, or what to say in place of the break-even step.
    outlook: str | None = None
    # With `until`: the fewest CX gates that a search might come to, where it is worth a try.
    least_cx: int | None = None

    def may_beat(self, cx_count: int | None) -> bool:
        """Whether this route is worth training, given a circuit of so many CX gates.

        `cx_count` is None if no circuit that meets the target has been found yet.
        """
        if not self.solvable and self.least_cx is None:
            return False
        least = self.cx_count if self.least_cx is None else self.least_cx
        return cx_count is None or (least or 0) < cx_count


class Start(NamedTuple):
    """A circuit from which training may begin: the exact one of some of H's terms.

    It `is_near` the solution if H's other terms are weak beside those.
    """

    name: str
    circuit: Diagonalisation
    is_near: bool


class FixedTime(NamedTuple):
    """A circuit of `u` and `cx` gates for one time."""

    gates: list[Native]
    is_exact: bool = False  # Whether it comes from exp(−iHt), and not from the trained circuit.
    takes_state: bool = True  # If not, it makes the evolved initial state from all zeros.
    error: ErrorPerQubit | None = None  # Given if it is another approximation than the trained one.
    # The φ for which exp(iφ)·gates follows H less its offset; None leaves it to a simulation.
    phase: float | None = None


class SolvedEigenstate(Protocol):
    """An eigenstate that is known at any size, with no vector."""

    @property
    def energy(self) -> float: ...

    @property
    def is_degenerate(self) -> bool: ...

    def gates(self) -> list[Native]:
        """`u` and `cx` gates that make it from |0…0⟩."""


class Representation(ABC):
    """One way to find the circuit for a problem, and to hold it on a classical computer."""

    # Whether its circuits hold for the initial state alone, as `cost: state` asks.
    one_state: ClassVar[bool] = False
    # Whether it hands the parts of H to the other representations.
    splits: ClassVar[bool] = False
    # Of a representation that holds any circuit: the size up to which it is so quick that it
    # gives the figures of the others' circuits too.
    quick_qubits: ClassVar[int] = 0

    def __init__(self, name: str, problem: Problem, registry: Registry) -> None:
        self.name, self.problem, self.registry = name, problem, registry

    @classmethod
    def for_problem(cls, name: str, problem: Problem, registry: Registry) -> Representation:
        """One name may stand for several classes, among which the problem decides."""
        return cls(name, problem, registry)

    @classmethod
    def serves(cls, *, one_state: bool) -> bool:
        """Whether it trains for the initial state alone if that is asked, and else for all."""
        return cls.one_state == one_state

    @staticmethod
    def circuit_class() -> type[TimedCircuit]:
        """The kind of circuit that it trains."""
        from vffcli.circuits.diagonalisation import Diagonalisation

        return Diagonalisation

    @property
    def diagonalises(self) -> bool:
        """Whether its circuits are W·D·W†."""
        return type(self).circuit_class is Representation.circuit_class

    @abstractmethod
    def refusal(self) -> str | None:
        """Why it cannot serve this problem at all, as a clause for a message; None if it can."""

    def why_not_preferred(self) -> str | None:
        """Why `auto` should pass it over although it can serve; None if it should not.

        Its circuit may break the ansatz, or another representation may give a shorter one.
        """
        return None

    @property
    def adapts(self) -> bool:
        """Whether it can train a circuit within the ansatz even where it is not preferred."""
        return False

    def check(self, stage: StageName) -> None:  # noqa: B027  Most have nothing more to refuse.
        """Raise an `InputError` if the stage is bound to fail."""

    @abstractmethod
    def forecast(self) -> Forecast: ...

    @abstractmethod
    def train(self, task: Task) -> Outcome[TimedCircuit]: ...

    def best_trotter_cx_count(self) -> int | None:
        """With `until`: the CX gates of the best plain product formula that meets the target."""
        return None

    def advice(self) -> str | None:
        """In a clause, how it could still serve an H for which no circuit is in reach."""
        return None

    def starts(self) -> Iterator[Start]:
        """Circuits of one W and one D from which other representations may begin to train."""
        yield from ()

    def eigenstate(self) -> SolvedEigenstate | None:
        """The initial state, if it is an eigenstate of a Hamiltonian of this kind.

        After a quench that need not be the problem's own, so it is asked despite a `refusal`.
        """
        return None

    def fixed_time_circuits(
        self, trained: TimedCircuit, steps: float, *, with_state: bool
    ) -> Iterator[FixedTime]:
        """Circuits for N steps alone that may be shorter than `trained`, whoever trained that.

        `with_state` allows those that only prepare the evolved initial state.
        """
        yield from ()

    @property
    @abstractmethod
    def simulator(self) -> Simulator: ...

    @property
    def has_modes(self) -> bool:
        """Whether H's levels are the sums Σ ±ε/2 over single-particle energies ε."""
        return False

    @property
    def is_heavy(self) -> bool:
        """Whether its figures take so much linear algebra that they gain from several threads."""
        return False

    @property
    def has_quick_trajectory(self) -> bool:
        """Whether observables at a few hundred times take about a second at most."""
        return self.problem.hamiltonian.qubits <= _CURVE_QUBITS

    def why_search_is_better(self, cx_count: float) -> str | None:
        """A reason for `why_not_preferred`, if a dense search should beat so many CX gates."""
        general = self.registry.general
        if general.refusal() or self.problem.config.backend_for("train") != Exact():
            return None
        theirs = general.forecast()
        is_better = cx_count == math.inf or (theirs.solvable and (theirs.cx_count or 0) <= cx_count)
        return "a search on the whole of H does better" if is_better else None

    def require_product_state(self) -> None:
        """For a `check` of `fastforward`, where only product states can be followed at any size."""
        if not product_string(self.problem) and self.registry.general.refusal():
            raise InputError(
                "on this many qubits, observables can be computed from a product state only; give "
                "one of 0 1 + - for each qubit",
                "initial_state",
            )

    def require_listed_levels(self) -> None:
        """For a `check` of `spectrum`, which needs all the levels or single-particle energies."""
        if not self.has_modes and self.registry.general.refusal():
            raise InputError(
                f"this model has up to 2^{self.problem.hamiltonian.qubits} levels, which no "
                f"time series can tell apart past {limits.DENSE_QUBITS} qubits, and they are no "
                "sums of single-particle energies. In train.npz, `gamma` and `diagonal_terms` give "
                "the energy of any one eigenstate; remove this stage",
                "spectrum",
            )

    def magnetisations(self) -> tuple[Pauli, ...] | None:
        """The observables to show by default, if not Z on each qubit."""
        return None

    def default_steps(self) -> list[int]:
        """Even steps that show the dynamics, then sparser ones that find the horizon."""
        if self.problem.hamiltonian.qubits <= _FEW_QUBITS:
            return sorted({*range(1, 100), *decades((1, 1.25, 1.6, 2, 2.5, 3.2, 4, 5, 6.4, 8), 6)})
        return sorted({*range(1, 5), *range(5, 100, 5), *decades((1,), 6)})


def decades(marks: tuple[float, ...], count: int) -> list[int]:
    """Each mark times 1, 10, 100, … in so many decades, and the power of ten that ends them."""
    return sorted({round(mark * 10**k) for k in range(count) for mark in marks} | {10**count})
