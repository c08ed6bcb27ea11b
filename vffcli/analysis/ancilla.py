"""Measuring the series g(t) = ⟨ψ|D(tγ)|ψ⟩ on a device, with one ancilla qubit.

The ancilla controls D, and its ⟨X⟩ and ⟨Y⟩ are the real and imaginary parts of g. Gate noise
shrinks both by one factor, the contrast. It is measured at t = 0, where g is 1, and divided out.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from vffcli.analysis.series import TimeSeries
from vffcli.arrays import Reals
from vffcli.circuits.diagonalisation import Diagonalisation
from vffcli.circuits.gates import CX
from vffcli.circuits.lowering import lower_diagonal
from vffcli.circuits.shape import Shape
from vffcli.errors import VffError

if TYPE_CHECKING:
    from qiskit import QuantumCircuit

    from vffcli.devices.device import Device

# Circuits at t = 0 that measure the contrast. Its error enters every weight, so they are many.
CONTRAST_CIRCUITS = 16

# Circuits in one call to the device: more are quicker, and fewer report progress sooner.
_BATCH = 4096
# The seed of the flips is fixed, since they need only be irregular.
_FLIP_SEED = 0


def sample_series(
    device: Device,
    trained: Diagonalisation,
    preparation: QuantumCircuit,
    *,
    increment: float,
    samples: int,
    shots: int,
    advance: Callable[[int, int], None],
) -> TimeSeries:
    """Measure g at `samples` times that lie `increment` steps apart, and divide by the contrast.

    In a random half of the circuits the ancilla is flipped before it is read, and the sign is put
    right afterwards. A readout bias then only scatters the samples. Otherwise it would add a
    constant to g, which looks like a level at the mean energy.
    """
    program = device.compile(ancilla_circuit(trained.shape, preparation))
    steps = np.concatenate([np.zeros(CONTRAST_CIRCUITS), np.arange(samples).repeat(2) * increment])
    turns = np.concatenate([np.zeros(CONTRAST_CIRCUITS), np.tile([0, math.pi / 2], samples)])
    flips = np.random.default_rng(_FLIP_SEED).integers(2, size=len(steps))
    flips[:CONTRAST_CIRCUITS] = np.arange(CONTRAST_CIRCUITS) % 2
    starts = range(0, len(steps), _BATCH)
    device.announce(program, [[device.circuits(program, len(steps[k:][:_BATCH]))] for k in starts])
    means = np.empty(len(steps))
    for start in starts:
        rows = slice(start, start + _BATCH)
        angles = np.outer(steps[rows], trained.gamma / 2) % math.tau
        values: Reals = np.column_stack([angles, turns[rows] + math.pi * (1 - flips[rows])])
        (counts,) = device.sample([(program, values)], shots)
        means[rows] = (1 - 2 * flips[rows]) * (counts[:, 0] - counts[:, 1]) / shots
        advance(min(start + _BATCH, len(steps)), len(steps))

    contrast = float(means[:CONTRAST_CIRCUITS].mean())
    contrast_error = math.sqrt((1 - contrast**2) / (CONTRAST_CIRCUITS * shots))
    if contrast <= 3 * contrast_error:
        raise VffError(
            f"noise has wiped out the time series: g(0) is {contrast:.2g} ± {contrast_error:.1g} "
            "and should be 1; use more shots, a quieter backend, or fewer terms in D"
        )
    parts = means[CONTRAST_CIRCUITS:]
    # The variance of a shot is 1 − part², and |g| ≤ 1 keeps its mean over both parts above ½.
    variance = max(1 - float(np.mean(parts**2)), 0.5) / shots
    return TimeSeries(
        (parts / contrast).view(np.complex128),
        band=float(np.abs(trained.gamma).sum()) / 2 * increment,
        noise=math.sqrt(variance) / contrast,
        contrast=contrast,
        contrast_error=contrast_error,
        shots_used=device.shots_used,
        circuits_used=device.circuits_used,
    )


def ancilla_circuit(shape: Shape, preparation: QuantumCircuit) -> QuantumCircuit:
    """The circuit, in `u` and `cx`. Its parameters are tγ/2 for each term of D, then a phase χ.

    The ancilla starts in |+⟩ and selects D(tγ/2) or its inverse, which turns it by the same angle
    as a controlled D(tγ) with half as many rotations. Then ⟨Z⟩ = −Re(g·exp(−iχ)).
    """
    from qiskit import QuantumCircuit
    from qiskit.circuit import ParameterVector

    ancilla = shape.qubits
    controlled = Shape(ancilla + 1, (), tuple((*term, ancilla) for term in shape.diagonal))
    angles = ParameterVector("angle", len(shape.diagonal) + 1)
    circuit = QuantumCircuit(ancilla + 1, 1)
    circuit.compose(preparation, range(ancilla), inplace=True)
    circuit.u(math.pi / 2, 0, math.pi, ancilla)
    for gate in lower_diagonal(controlled):
        if gate.axes == CX:
            circuit.cx(*gate.qubits)
        else:
            circuit.u(0, 0, angles[gate.parameter], *gate.qubits)
    circuit.u(math.pi / 2, 0, angles[-1], ancilla)
    circuit.measure(ancilla, 0)
    return circuit
