"""The echo |⟨ψ₀|V(N)|ψ₀⟩|², from the shots that read all zeros once the preparation is undone."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from vffcli.circuits.native import Native, to_qiskit, undone
from vffcli.devices.device import Device
from vffcli.devices.evolution import Evolution
from vffcli.devices.mitigation import chosen_methods
from vffcli.devices.mitigation.calibration import LEAST_SIGNAL, SIGMAS, Calibration
from vffcli.devices.observables import Estimate, Observed, frequency
from vffcli.devices.program import Batch
from vffcli.hamiltonians.observables import ECHO, Observable


class MeasuredEcho:
    """The circuit for the echo at each step, and its analysis.

    Calibration takes noise for a share of random bits, which the circuit for N = 0 measures. If a
    share f of the shots escapes it, all zeros come with the chance f·echo + (1 − f)/d.
    """

    def __init__(
        self, device: Device, preparation: list[Native], evolutions: Sequence[Evolution]
    ) -> None:
        """Each evolution starts from all zeros. Rows of parameters begin with that for N = 0."""
        qubits = evolutions[0][0].num_qubits
        self._device, self._by_chance = device, 0.5**qubits
        is_fixed = evolutions[0][1] is not None
        self._calibrates = is_fixed and Calibration in chosen_methods(device.backend)
        self.batch: Batch = []
        for evolution, values in evolutions:
            circuit = evolution.copy()
            circuit.barrier()
            circuit.compose(to_qiskit(undone(preparation), qubits), inplace=True)
            circuit.measure_all()
            program = device.compile(circuit, listed=1 << qubits > device.backend.shots)
            self.batch.append(
                (program, values if values is None or self._calibrates else values[1:])
            )

    def measure(self) -> Observed:
        shots = self._device.backend.shots
        tallies = zip(self.batch, self._device.sample(self.batch, shots), strict=True)
        outcomes = (program.tally.outcomes(row) for (program, _), rows in tallies for row in rows)
        zeros = [counts[~bits.any(axis=1)].sum() for bits, counts in outcomes]
        chances, errors = frequency(np.array(zeros), shots)
        if not self._calibrates:
            return Observed({ECHO: Estimate(chances, errors)})
        raw: dict[Observable, Estimate] = {ECHO: Estimate(chances[1:], errors[1:])}
        chance = self._by_chance
        kept, kept_error = (chances[0] - chance) / (1 - chance), errors[0] / (1 - chance)
        if kept < max(LEAST_SIGNAL, SIGMAS * kept_error):
            warning = (
                f"too little signal is left for calibration, which is not applied to the echo: at "
                f"N = 0 it keeps only {kept:.2f} ± {kept_error:.2f} of its value"
            )
            return Observed(raw, raw, warnings=[warning])
        excess = (chances[1:] - chance) / kept
        found = Estimate(
            (excess + chance).clip(0, 1), np.hypot(errors[1:], excess * kept_error) / kept
        )
        return Observed({ECHO: found}, raw, [Calibration.name()])
