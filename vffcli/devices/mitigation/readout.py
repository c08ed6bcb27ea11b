"""Readout correction: each qubit's chance of being misread is measured, and undone."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from vffcli.arrays import Complexes
from vffcli.devices.mitigation.estimator import Estimator, Sample
from vffcli.devices.mitigation.method import BasisMeasurement, Method, TooLittleSignal

# Undoing the errors divides by 1 − P(1|0) − P(0|1), which must be this large, and this many
# standard errors above zero. Lower limits would correct more qubits, and amplify more noise.
_LEAST_CONTRAST = 0.25
_SIGMAS = 5


class Readout(Method):
    """Corrects each qubit on its own, from two circuits: one of all zeros and one of all ones.

    If a qubit reads 1 with probability p₀ when it is 0 and p₁ when it is 1, then (b − p₀)/(p₁ − p₀)
    is an unbiased estimate of its true bit from the bit b that was read. Errors are taken to be
    independent from qubit to qubit.
    """

    def __init__(self, measurement: BasisMeasurement) -> None:
        from qiskit import QuantumCircuit

        super().__init__(measurement)
        self._qubits = sorted({q for program, _ in measurement.batch for q in program.measured})
        listed = measurement.batch[0][0].tally.listed or len(self._qubits) > len(measurement.axes)
        zeros, ones = QuantumCircuit(len(self._qubits)), QuantumCircuit(len(self._qubits))
        ones.u(math.pi, 0, math.pi, ones.qubits)
        for circuit in (zeros, ones):
            circuit.measure_all()
            program = measurement.device.compile(circuit, listed=listed, on=self._qubits)
            self.batch.append((program, None))

    def improve(
        self, estimator: Estimator, own: Sequence[Sample], measured: Sequence[Sample]
    ) -> Estimator:
        # The chance of reading 1 after preparing 0, and after preparing 1: (replicates, qubits).
        low, high = (one.counts @ one.bits.astype(float) / one.counts[0].sum() for one in own)
        contrast = high - low
        least = np.maximum(_LEAST_CONTRAST, _SIGMAS * contrast.std(axis=0))
        if (poor := np.flatnonzero(contrast[0] < least)).size:
            raise TooLittleSignal(
                f"qubit {self._qubits[poor[0]]} is misread in "
                f"{(1 - contrast[0, poor[0]]) / 2:.0%} of the shots"
            )
        contrast = np.maximum(contrast, _LEAST_CONTRAST / 2)

        def undo(weights: Complexes, sample: Sample) -> Complexes:
            """Turn weights of the true bits into those of the bits as read, with equal means."""
            columns = np.searchsorted(self._qubits, sample.qubits)
            offset, scale = (array[:, None, None, columns, None] for array in (low, contrast))
            zero, one = weights[..., :1], weights[..., 1:]
            return np.asarray(zero + (one - zero) * (np.arange(2) - offset) / scale)

        return replace(estimator, weighings=(*estimator.weighings, undo))


METHOD = Readout
