"""What a device's calibration says: which qubits work, how well, and how long a shot takes."""

from __future__ import annotations

import math
from functools import cached_property, lru_cache
from typing import TYPE_CHECKING, Any

from vffcli.devices.compilation import BARRIERS, CompiledCircuit
from vffcli.devices.gatesets import ENTANGLERS, GateSet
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
# The control instructions that IBM's guide to job limits counts for each operation. Any other gate
# is counted as a general rotation, which is three `rz` and two `sx`.
_INSTRUCTIONS = {"rz": 1, "sx": 2, "x": 2, **dict.fromkeys(ENTANGLERS, 5)}
_ROTATION_INSTRUCTIONS = 7
_CIRCUIT_INSTRUCTIONS = 50 + 10  # To initialise the qubit, and to measure it.


class DeviceProperties:
    """A device's calibration. An error is given as a loss, −ln(1 − error), since losses add up.

    Runtime removes a qubit or gate that is not operational from the target, so an operation with
    no entry there does not work. One whose entry states no error is not perfect either: in
    choosing qubits, it counts as the worst of its kind that works.
    """

    def __init__(self, name: str, device: BackendV2) -> None:
        self.name, self.target = name, device.target
        self._delay = getattr(device, "default_rep_delay", None) or _USUAL_DELAY
        self.shot_seconds = lru_cache(_KEPT_DURATIONS)(self._shot_seconds)
        self.instructions = lru_cache(_KEPT_DURATIONS)(_instructions)

    @cached_property
    def couplers(self) -> Couplers:
        """For each working qubit, the loss of an entangling gate with each working neighbour."""
        needed = {"measure", *(name for name, _ in GateSet.of(self.target).rotations.gates)}
        found: Couplers = {
            qubit: {}
            for qubit in range(self.target.num_qubits)
            if all(self._assumed_error(name, qubit) < _BROKEN for name in needed)
        }
        errors: dict[tuple[int, ...], float] = {}
        for name in ENTANGLERS:
            for place in self.target.get(name, ()):
                pair = tuple(sorted(place))
                errors[pair] = max(errors.get(pair, 0.0), self._assumed_error(name, *place))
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
        """The loss of a working qubit's readout, and of so many rotations of two pulses each."""
        pulse = self._assumed_error("sx", qubit) if "sx" in self.target else 0.0
        return 2 * rotations * _loss(pulse) + _loss(self._assumed_error("measure", qubit))

    def missing_part(self, compiled: CompiledCircuit) -> str | None:
        """A qubit or coupler of the circuit that the device does not offer, or None."""
        used = {(gate.name, gate.qubits) for gate in compiled.gates if gate.name not in BARRIERS}
        used |= {("measure", (qubit,)) for qubit in compiled.active}
        lacking = [on for name, on in used if not self.target.instruction_supported(name, on)]
        if not lacking:
            return None
        first, *other = min(lacking, key=lambda on: (len(on), on))
        return f"the coupler of qubits {first} and {other[0]}" if other else f"qubit {first}"

    def expected_fidelity(self, compiled: CompiledCircuit) -> float:
        """The product of 1 − error over the gates and measurements. Idling is not counted."""
        gates = math.prod(1 - self._error(gate.name, *gate.qubits) for gate in compiled.gates)
        return gates * math.prod(1 - self._error("measure", q) for q in compiled.readings.values())

    def _shot_seconds(self, compiled: CompiledCircuit) -> float:
        """The time of one shot: the reset, the longest path of gates, the readout and a pause."""
        clocks = {qubit: self._duration("reset", qubit) for qubit in compiled.active}
        for name, qubits, _ in compiled.gates:
            start = max(clocks.get(qubit, 0.0) for qubit in qubits)
            clocks |= dict.fromkeys(qubits, start + self._duration(name, *qubits))
        readout = max((self._duration("measure", q) for q in compiled.active), default=0.0)
        return max(clocks.values(), default=0.0) + readout + self._delay

    def _assumed_error(self, name: str, *qubits: int) -> float:
        """The error by which qubits are chosen, also where the calibration states none."""
        if not self.target.instruction_supported(name, qubits):
            return 1.0
        if getattr(self._entry(name, qubits), "error", None) is not None:
            return self._error(name, *qubits)
        stated = (getattr(entry, "error", None) or 0.0 for entry in self.target[name].values())
        return max((error for error in stated if error < _BROKEN), default=0.0)

    def _error(self, name: str, *qubits: int) -> float:
        return min(getattr(self._entry(name, qubits), "error", None) or 0.0, 1.0)

    def _duration(self, name: str, *qubits: int) -> float:
        return getattr(self._entry(name, qubits), "duration", None) or 0.0

    def _entry(self, name: str, qubits: tuple[int, ...]) -> Any:
        return self.target[name].get(qubits) if name in self.target else None


def _instructions(compiled: CompiledCircuit, is_padded: bool) -> int:
    """The control instructions on the circuit's busiest qubit, as IBM counts them.

    A circuit `is_padded` if Runtime twirls or decouples it. Each may add about one rotation to
    every qubit for every layer of entangling gates, and one more before the measurement.
    """
    counts, layers = dict.fromkeys(compiled.active, 0), dict.fromkeys(compiled.active, 0)
    for name, qubits, _ in compiled.gates:
        if name in BARRIERS:
            continue
        for qubit in qubits:
            counts[qubit] += _INSTRUCTIONS.get(name, _ROTATION_INSTRUCTIONS)
        if len(qubits) == 2:
            layers |= dict.fromkeys(qubits, 1 + max(layers[qubit] for qubit in qubits))
    padding = 2 * _ROTATION_INSTRUCTIONS * (1 + max(layers.values(), default=0)) * is_padded
    return _CIRCUIT_INSTRUCTIONS + max(counts.values(), default=0) + padding


def _loss(error: float) -> float:
    return -math.log1p(-error)
