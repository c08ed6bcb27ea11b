"""What a device's calibration says: which qubits work, how well, and how long a shot takes."""

from __future__ import annotations

import math
from functools import cached_property, lru_cache
from typing import TYPE_CHECKING, Any

from vffcli.devices.compilation import CompiledCircuit
from vffcli.devices.gatesets import ENTANGLERS
from vffcli.errors import InputError

if TYPE_CHECKING:
    from qiskit.providers import BackendV2

Couplers = dict[int, dict[int, float]]

# A coupler that does not work is listed with an error of 1. At a half, nothing gets through either.
_BROKEN = 0.5
# The pause between shots of most of IBM's devices, for one that does not give its own.
_USUAL_DELAY = 250e-6
# Training asks for the duration of the same few circuits thousands of times.
_KEPT_DURATIONS = 64


class DeviceProperties:
    """Errors are given as losses, −log(1 − error), which add up along a circuit."""

    def __init__(self, name: str, device: BackendV2) -> None:
        self.name, self.target = name, device.target
        self.most_shots: int | None = getattr(device, "max_shots", None)
        self._delay = getattr(device, "default_rep_delay", None) or _USUAL_DELAY
        self.shot_seconds = lru_cache(_KEPT_DURATIONS)(self._shot_seconds)

    @cached_property
    def couplers(self) -> Couplers:
        """For each working qubit, the loss of an entangling gate with each working neighbour."""
        found: Couplers = {
            qubit: {}
            for qubit in range(self.target.num_qubits)
            if max(self._error("sx", qubit), self._error("measure", qubit)) < _BROKEN
        }
        errors: dict[tuple[int, ...], float] = {}
        for name in ENTANGLERS:
            for place in self.target.get(name, ()):
                pair = tuple(sorted(place))
                errors[pair] = max(errors.get(pair, 0.0), self._error(name, *place))
        for (a, b), error in sorted(errors.items()):
            if error < _BROKEN and a in found and b in found:
                found[a][b] = found[b][a] = _loss(error)
        return found

    def check_size(self, qubits: int) -> None:
        """Refuse circuits that are wider than the device."""
        if qubits > (available := self.target.num_qubits):
            raise InputError(
                f"the circuits need {qubits} qubits, and {self.name} has {available}; "
                "choose a larger device"
            )

    def qubit_loss(self, qubit: int, rotations: int) -> float:
        """Of so many general one-qubit gates, which take two pulses each, and of the readout."""
        return 2 * rotations * _loss(self._error("sx", qubit)) + _loss(
            self._error("measure", qubit)
        )

    def expected_fidelity(self, compiled: CompiledCircuit) -> float:
        """The product of 1 − error over the gates and measurements. Idling is not counted."""
        gates = math.prod(1 - self._error(gate.name, *gate.qubits) for gate in compiled.gates)
        return gates * math.prod(1 - self._error("measure", q) for q in compiled.readings.values())

    def _shot_seconds(self, compiled: CompiledCircuit) -> float:
        """The reset, the circuit's longest path, the readout, and the pause before the next."""
        clocks = {qubit: self._duration("reset", qubit) for qubit in compiled.active}
        for name, qubits, _ in compiled.gates:
            start = max(clocks.get(qubit, 0.0) for qubit in qubits)
            clocks |= dict.fromkeys(qubits, start + self._duration(name, *qubits))
        readout = max((self._duration("measure", q) for q in compiled.active), default=0.0)
        return max(clocks.values(), default=0.0) + readout + self._delay

    def _error(self, name: str, *qubits: int) -> float:
        return min(getattr(self._entry(name, qubits), "error", None) or 0.0, 1.0)

    def _duration(self, name: str, *qubits: int) -> float:
        return getattr(self._entry(name, qubits), "duration", None) or 0.0

    def _entry(self, name: str, qubits: tuple[int, ...]) -> Any:
        return self.target[name].get(qubits) if name in self.target else None


def _loss(error: float) -> float:
    return -math.log1p(-error)
