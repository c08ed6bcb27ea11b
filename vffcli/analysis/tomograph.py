"""Process tomography on a sampled device."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np
from qiskit import QuantumCircuit

from vffcli.analysis.channels import Channel, fit_channel
from vffcli.analysis.settings import calibration_circuits, setting_values, tomography_circuit
from vffcli.arrays import Complexes, Reals
from vffcli.devices.device import Device
from vffcli.devices.program import DeviceProgram
from vffcli.errors import VffError

# Undoing a worse readout matrix would magnify shot noise more than this many times.
_WORST_CONDITION = 100


@dataclass
class Tomograph:
    """Runs the 12ⁿ circuits of process tomography on a device, and fits a channel to their counts.

    If `corrected`, the readout of each set of physical qubits is calibrated once, and its errors
    are undone.
    """

    device: Device
    qubits: int
    shots: int
    corrected: bool = False
    _confusions: dict[tuple[int, ...], Reals] = field(default_factory=dict, init=False)

    @property
    def settings(self) -> int:
        """The number of circuits for one process: 4ⁿ preparations times 3ⁿ bases."""
        return int(12**self.qubits)

    @property
    def calibrations(self) -> int:
        """The number of circuits that calibrate the readout of one set of physical qubits."""
        return self.corrected << self.qubits

    @property
    def affordable(self) -> bool:
        """Whether `max_shots` leaves enough for one more process."""
        left = self.device.shots_left
        return left is None or left >= (self.settings + self.calibrations) * self.shots

    def compile(self, process: QuantumCircuit) -> DeviceProgram:
        return self.device.compile(tomography_circuit(process))

    def measure(self, process: QuantumCircuit, target: Complexes) -> Channel:
        program = self.compile(process)
        confusion = self._confusion(program) if self.corrected else None
        (counts,) = self.device.sample([(program, setting_values(self.qubits))], self.shots)
        frequencies = counts.reshape(4**self.qubits, 3**self.qubits, -1) / self.shots
        return fit_channel(frequencies, target, shots=self.shots, confusion=confusion)

    def _confusion(self, program: DeviceProgram) -> Reals:
        """The measured chance of reading o from the basis state x, at [o, x]."""
        if program.measured not in self._confusions:
            batch = [
                (self.device.compile(circuit, on=program.measured), None)
                for circuit in calibration_circuits(self.qubits)
            ]
            confusion = np.vstack(self.device.sample(batch, self.shots)).T / self.shots
            singular = np.linalg.svd(confusion, compute_uv=False)
            if singular[0] > _WORST_CONDITION * singular[-1]:
                raise VffError(
                    "the readout tells the basis states apart too poorly to be corrected; "
                    "use more shots, or set `tomography.readout_correction: false`"
                )
            self._confusions[program.measured] = confusion
        return self._confusions[program.measured]
