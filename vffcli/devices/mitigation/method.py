"""What a mitigation method is given, and what it may do."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from vffcli.arrays import Reals
from vffcli.config.backends import Aer, Ibm
from vffcli.config.problem import Problem
from vffcli.devices.fakes import is_fake
from vffcli.devices.mitigation.estimator import Estimator, Sample
from vffcli.devices.mitigation.symmetries import Symmetry
from vffcli.devices.program import Batch, DeviceProgram

if TYPE_CHECKING:
    from vffcli.devices.device import Device


class Inapplicable(Exception):
    """The method has nothing to work with in these circuits. The message says why."""


class TooLittleSignal(Exception):
    """The method would only amplify noise. The message says what was seen."""


@dataclass
class BasisMeasurement:
    """Circuits that evolve ψ₀ and then read every qubit in one basis, for a method to work on.

    Attributes:
        problem: Gives H and ψ₀.
        device: Compiles any circuits that a method adds.
        axes: The axis along which each qubit is read, qubit 0 first.
        batch: The circuits, one for each time.
        follows_trotter: Whether they are Trotter steps, or were trained on them.
        at_time_zero: Gives a circuit with the same gates that evolves for no time, from the
            product state that some `u` angles (qubits, 3) prepare. None if there is none.
        parities: For each observable, the qubits whose parity it is. Every single qubit is one.
        symmetries: Those that a method has said it will impose.
    """

    problem: Problem
    device: Device
    axes: str
    batch: Batch
    follows_trotter: bool
    at_time_zero: Callable[[Reals], tuple[DeviceProgram, Reals]] | None
    parities: list[tuple[int, ...]]
    symmetries: list[Symmetry] = field(default_factory=list)


class Method:
    """A method sets options of Runtime's Sampler, or adds circuits and corrects the estimates."""

    def __init__(self, measurement: BasisMeasurement) -> None:
        """Put the method's own circuits in `batch`, or raise `Inapplicable`."""
        self.batch: Batch = []

    @classmethod
    def name(cls) -> str:
        """The method's name in a config, which is that of its module."""
        return cls.__module__.rpartition(".")[2]

    @classmethod
    def refusal(cls, backend: Aer | Ibm) -> str | None:
        """Why this backend cannot have the method, as the rest of a sentence."""
        return None

    @classmethod
    def is_automatic(cls, backend: Aer | Ibm) -> bool:
        """Whether `auto` includes it."""
        return True

    @classmethod
    def sampler_options(cls, shots: int) -> dict[str, Any]:
        """The options of Runtime's Sampler for a job with so many shots of each circuit."""
        return {}

    def improve(
        self, estimator: Estimator, own: Sequence[Sample], measured: Sequence[Sample]
    ) -> Estimator:
        """A better estimator for the `measured` circuits, from the samples of the method's `own`.

        It raises `TooLittleSignal` to be left out.
        """
        return estimator


class RuntimeMethod(Method):
    """A method that Runtime itself applies to the circuits, against errors of real devices."""

    @classmethod
    def refusal(cls, backend: Aer | Ibm) -> str | None:
        return None if isinstance(backend, Ibm) else "is done by Runtime, and needs `kind: ibm`"

    @classmethod
    def is_automatic(cls, backend: Aer | Ibm) -> bool:
        return not is_fake(backend.device or "")
