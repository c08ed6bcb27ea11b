"""The echo |⟨ψ|V(N)|ψ⟩|² of a circuit, on a state vector."""

from collections.abc import Iterator, Sequence

import numpy as np

from vffcli.arrays import Complexes
from vffcli.circuits.diagonalisation import Diagonalisation
from vffcli.circuits.gates import inverse
from vffcli.circuits.timed import TimedCircuit
from vffcli.matrices.operators import apply_gates, diagonal_phases

# Gates times amplitudes over all the steps, which then take about a minute.
_MOST_WORK = 3 * 10**10


def circuit_echoes(
    trained: TimedCircuit, state: Complexes, steps: Sequence[float]
) -> Iterator[float]:
    """One value for each step, as far as the work allows. W·D·W† needs only W†ψ, once."""
    if isinstance(trained, Diagonalisation) and not trained.shape.has_overlaps:
        shape = trained.shape
        weights = abs(apply_gates(inverse(shape.eigenbasis), trained.parameters, state)) ** 2
        phases = diagonal_phases(shape.diagonal, trained.gamma, shape.qubits)
        overlaps = (weights @ np.exp(-1j * count * phases) for count in steps)
    else:
        rotations = trained.rotations()
        overlaps = (
            np.vdot(state, apply_gates(rotations.gates, rotations.parameters(count), state))
            for count in steps[: _MOST_WORK // (len(state) * (len(rotations.gates) + 1))]
        )
    return (min(float(abs(overlap)) ** 2, 1.0) for overlap in overlaps)
