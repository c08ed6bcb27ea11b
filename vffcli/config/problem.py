"""A checked config together with all that it names, read and ready."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias

from vffcli.config.schema import Config
from vffcli.config.sections import DEFAULT_ERROR_PER_QUBIT, Spectrum, steps_of_times
from vffcli.errors import InputError
from vffcli.hamiltonians.observables import Observable
from vffcli.hamiltonians.pauli import PauliSum

if TYPE_CHECKING:
    from vffcli.arrays import Complexes
    from vffcli.inputs.gate_list import GateList


class Until(NamedTuple):
    """The error per qubit, −ln(F)/n, that is allowed at every time up to the last."""

    time: float
    steps: float  # time/dt, which may be a fraction.
    error_per_qubit: float

    def allows(self, steps: float) -> bool:
        """Whether this step is no later than the last, but for the rounding of time/dt."""
        return abs(steps) <= self.steps * (1 + 1e-12)


class StepTarget(NamedTuple):
    """A fidelity up to a whole step: the state's under `cost: state`, and else the average one."""

    fidelity: float
    steps: int


# Levels closer than this share of Σ|coefficient| count as one, since rounding mixes their states.
_DEGENERATE = 1e-11


@dataclass(frozen=True)
class Eigenstate:
    """Number `index` of a Hamiltonian's eigenstates, from the lowest and with multiplicity.

    With `ones`, only those with so many ones are counted.
    """

    hamiltonian: PauliSum
    index: int = 0
    ones: int | None = None

    @property
    def resolution(self) -> float:
        """The difference of energies under which levels are degenerate."""
        return _DEGENERATE * self.hamiltonian.weight

    def number_refusal(self) -> InputError:
        return InputError(
            "this Hamiltonian does not conserve the number of ones, so its eigenstates have no "
            f"sector with {self.ones}; remove this key",
            "initial_state.ones",
        )


# One of 0 1 + - for each qubit (qubit 0 rightmost) or "random"; a normalised vector; an
# eigenstate; or the circuit that makes the state from all zeros.
State: TypeAlias = "str | Complexes | Eigenstate | GateList"


@dataclass(frozen=True, eq=False)
class Problem:
    """A config with its Hamiltonian, initial state and observables built. Stages take this.

    It refers to no file, so it can be pickled and sent to a worker.
    """

    config: Config
    # Where `is_periodic`, these terms are never added: applied in order, they are one period.
    hamiltonian: PauliSum
    initial_state: State
    # `fastforward.observables`, or None where the config leaves the choice to the stage.
    observables: tuple[Observable, ...] | None = None
    # A sweep or grid as it was given, since `config` is only that of its first point.
    written: dict[str, Any] | None = None
    # Whether Trotter steps are compiled as the first release did, so that its runs can be verified.
    ladders_only: bool = False
    # The order of H's active terms in the Trotter baseline, where it is not to be searched for: in
    # a part of a larger H, and in a stored run whose baseline kept the listed order.
    baseline_order: tuple[int, ...] | None = None

    # The user's own gates, where the model is a circuit. The terms above are the same unitary.
    circuit: GateList | None = None

    @property
    def is_periodic(self) -> bool:
        """Whether the dynamics to follow is the powers of the step, and not exp(−iHt)."""
        return self.config.evolution.is_periodic

    @property
    def spectrum(self) -> Spectrum:
        """That section, or its defaults. A periodic series has a sample after each period."""
        section = self.config.spectrum or Spectrum()
        return section.filled(increment=1.0) if self.is_periodic else section

    @property
    def until(self) -> Until | None:
        """`training.target`, if it has a last time."""
        target = self.config.training.target
        if target is None or target.until is None:
            return None
        (steps,) = steps_of_times([target.until], self.config.evolution.dt)
        error = target.error_per_qubit or DEFAULT_ERROR_PER_QUBIT
        if target.fidelity is not None:
            infidelity = min((1 - target.fidelity) / self._fidelity_share, 1 - 1e-12)
            error = -math.log1p(-infidelity) / self.hamiltonian.qubits
        return Until(target.until, steps, error)

    @property
    def step_target(self) -> StepTarget | None:
        """`training.target` as a fidelity at a whole step, also where it was given with `until`."""
        if until := self.until:
            return StepTarget(self.fidelity_of(until.error_per_qubit), math.ceil(until.steps))
        target = self.config.training.target
        return StepTarget(target.fidelity or 0.0, target.steps or 0) if target else None

    def fidelity_of(self, error_per_qubit: float) -> float:
        """The fidelity, in the sense of `target.fidelity`, for the error ε = −ln(F)/n on n qubits.

        For one state that is F itself. The average over all states is 1 − (1 − F)·d/(d + 1).
        """
        return 1 + self._fidelity_share * math.expm1(-error_per_qubit * self.hamiltonian.qubits)

    @property
    def _fidelity_share(self) -> float:
        """An average infidelity is d/(d + 1) times 1 − |Tr U†V|²/d²."""
        if self.config.training.one_state:
            return 1.0
        return 1 / (1 + math.ldexp(1.0, -self.hamiltonian.qubits))


def without_until(problem: Problem) -> Problem:
    """The problem with the default threshold in place of its target."""
    training = problem.config.training.filled(
        target=None, threshold=problem.config.evolution.default_threshold
    )
    return replace(problem, config=problem.config.filled(training=training))


def product_string(problem: Problem) -> str | None:
    """The initial state, if it is given as one of 0 1 + - for each qubit."""
    state = problem.initial_state
    return state if isinstance(state, str) and state != "random" else None
