"""A checked config together with all that it names, read and ready."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from vffcli.config.schema import Config
from vffcli.hamiltonians.observables import Observable
from vffcli.hamiltonians.pauli import PauliSum

if TYPE_CHECKING:
    from vffcli.arrays import Complexes


@dataclass(frozen=True, eq=False)
class Problem:
    """What the stages take. It refers to no file, so it can travel to a worker."""

    config: Config
    hamiltonian: PauliSum
    # One of 0 1 + - for each qubit (qubit 0 rightmost), "random", or a normalised vector.
    initial_state: str | Complexes
    # `fastforward.observables`, or None where the config leaves the choice to the stage.
    observables: tuple[Observable, ...] | None = None
    # A sweep or grid as it was given, since `config` is only that of its first point.
    written: dict[str, Any] | None = None
    # Whether Trotter steps are compiled as the first release did, so that its runs can be verified.
    ladders_only: bool = False
    # The order of H's active terms in the Trotter baseline, where it is not to be searched for: in
    # a part of a larger H, and in a stored run whose baseline kept the listed order.
    baseline_order: tuple[int, ...] | None = None


def product_string(problem: Problem) -> str | None:
    """The initial state, if it is given as one of 0 1 + - for each qubit."""
    state = problem.initial_state
    return state if isinstance(state, str) and state != "random" else None
