"""Circuits and devices that the tests of the sampled path share."""

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit import ParameterVector

from vffcli.devices.backends import open_device
from vffcli.monitor import Monitor, Progress
from vffcli.store.checkpoint import Checkpoint
from vffcli.workflow.running.journal import KeptJournal


class Listener(Progress):
    def __init__(self):
        self.lines = []

    def note(self, message):
        self.lines.append(message)

    warn = note


def device_for(backend, *, seed=0, purpose="test", monitor=None, spent=0):
    return open_device(
        backend, seed=seed, purpose=purpose, monitor=monitor or Monitor(), spent=spent
    )


def monitor_on_disk(folder, **options):
    """Each call is a new sitting, which finds what the earlier ones left."""
    checkpoint, progress = Checkpoint(folder / "stage"), Listener()
    return Monitor(
        progress, KeptJournal("train", checkpoint.open(), checkpoint, progress, **options)
    )


def tangle(qubits=3, rows=1):
    """An unmeasured circuit with a CX on every pair and 6n angles, and rows of values for them."""
    angles = iter(ParameterVector("p", 6 * qubits))
    circuit = QuantumCircuit(qubits)
    for layer in range(2):
        for qubit in range(qubits):
            circuit.u(next(angles), next(angles), next(angles), qubit)
        for high in range(qubits):
            for low in range(high):
                circuit.cx(*((low, high) if layer else (high, low)))
    return circuit, np.random.default_rng(qubits).uniform(-4, 4, (rows, 6 * qubits))


def coin():
    """One qubit that reads 1 with the chance sin²(θ/2)."""
    circuit = QuantumCircuit(1)
    circuit.u(ParameterVector("p", 1)[0], 0, 0, 0)
    return measured(circuit)


def measured(circuit):
    return circuit.measure_all(inplace=False)


def chances(device, circuit, values=None):
    program = device.compile(circuit)
    blocks = device.machine.probabilities(program.compiled, program.native_angles(values))
    return np.vstack(list(blocks))


def assert_drawn_from(counts, expected):
    """Pearson's test, at a level that a right distribution fails once in a million."""
    from scipy.stats import chisquare

    assert chisquare(counts, expected * counts.sum() / expected.sum()).pvalue > 1e-6


def assert_independent(heads, shots):
    """Counts of a fair coin scatter as they should; shared randomness makes them cling."""
    assert 0.4 < np.var(heads, ddof=1) / (shots / 4) < 2
