"""Running circuits on Qiskit Aer, with or without noise."""

from __future__ import annotations

import logging
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from vffcli import limits, resources
from vffcli.arrays import Arrays, Complexes, Integers, Reals
from vffcli.config.backends import Aer
from vffcli.devices.compilation import CompiledCircuit
from vffcli.devices.fakes import fake_device
from vffcli.devices.noise import PRESETS, Calibrated, Noise, UniformNoise
from vffcli.devices.program import Work
from vffcli.devices.properties import DeviceProperties
from vffcli.devices.template import MARK
from vffcli.errors import InputError, VffError
from vffcli.monitor import Monitor

if TYPE_CHECKING:
    from qiskit import QuantumCircuit
    from qiskit_aer.noise import NoiseModel

# Larger runs have less overhead, and smaller ones need less memory and stop sooner.
_NUMBERS_PER_RUN = 1 << 22
_WEIGHT_OF_ANGLE = 8  # Aer holds an angle in the room of so many numbers.
_SHOTS_PER_RUN = 100_000
# Under this many amplitudes, starting threads costs more than they save.
_THREADED_SIZE = 1 << 14


class AerMachine:
    """Draws counts from Aer's exact outcome probabilities, so that more shots take no more time.

    The counts have the distribution of Aer's own shots. Those are run one by one only if a noisy
    circuit is too wide for a density matrix.
    """

    is_real = False
    additions: frozenset[str] = frozenset()

    def __init__(self, backend: Aer, monitor: Monitor) -> None:
        with resources.keep_affinity():
            from qiskit_aer import AerSimulator
        # A failure is raised here in full; Aer would print it first.
        logging.getLogger("qiskit_aer.backends.aerbackend").setLevel(logging.ERROR)
        self._noise: Noise = UniformNoise()
        self.properties: DeviceProperties | None = None
        if backend.device:
            self.properties = DeviceProperties(backend.device, fake_device(backend.device))
            self._noise = Calibrated(self.properties.target)
        elif backend.noise:
            self._noise = PRESETS[backend.noise.kind](backend.noise)
        self.name = f"Aer's {backend.device}" if backend.device else "Aer"
        self.gate_set = self._noise.gate_set
        self._journal = monitor.journal
        self._simulator = AerSimulator()
        self._models: dict[tuple[int, ...], NoiseModel | None] = {}

    def run(
        self, works: list[Work], shots: int, seeds: np.random.SeedSequence, held: Arrays | None
    ) -> list[Integers]:
        rng = np.random.default_rng(seeds)
        tallies = []
        for work in works:
            check_width(work.compiled)
            if self.state_size(work.compiled) is None:
                parts = [self._trajectories(work, row[None], shots, rng) for row in work.angles]
            else:
                parts = [
                    work.tally.of_counts(rng.multinomial(shots, chances))
                    for chances in self.probabilities(work.compiled, work.angles)
                ]
            tallies.append(np.vstack(parts))
        return tallies

    def close(self) -> None:
        self._models.clear()

    def state_size(self, compiled: CompiledCircuit) -> int | None:
        """The entries of the state vector or density matrix, or None where it is too large."""
        width = len(compiled.active)
        if self._model(compiled) is None:
            return 1 << width if width <= limits.SIMULATED_QUBITS else None
        return 1 << 2 * width if width <= limits.DENSITY_QUBITS else None

    def probabilities(self, compiled: CompiledCircuit, angles: Reals) -> Iterator[Reals]:
        """The probability of each value of the classical bits, with readout errors.

        `angles` has rows of native angles. The results come in blocks of shape (rows, 2^clbits).
        """
        read = compiled.readings
        values = np.zeros(1, dtype=np.int64)
        for bit in read:
            values = np.concatenate([values, values + (1 << bit)])
        size = max(1 << len(compiled.measured), self.state_size(compiled) or 0)
        for block in _blocks(angles, size):
            distinct, rows = _distinct(block)
            parts = _blocks(distinct, _WEIGHT_OF_ANGLE * angles.shape[1])
            found = np.concatenate([self._chances(compiled, part) for part in parts])
            for k, qubit in enumerate(read.values()):
                found = self._noise.readout(qubit).T @ found.reshape(-1, 2, 1 << k)
            chances = np.zeros((len(distinct), 1 << len(compiled.measured)))
            # A chance of 1e-33 uses up random numbers and one of 0 does not, so without rounding
            # the counts would depend on the last bits of the simulation.
            chances[:, values] = found.reshape(-1, len(values)).round(14).clip(0)
            yield (chances / chances.sum(axis=1, keepdims=True))[rows]

    def states(self, compiled: CompiledCircuit, angles: Reals) -> Iterator[list[Complexes]]:
        """For each row, the state at each mark: a density matrix, or a vector without noise.

        A mark spans all of its circuit's qubits.
        """
        pure = self._model(compiled) is None and self.gate_set.target is None
        marks = [gate for gate in compiled.gates if gate.name == MARK]
        size = len(marks) << len(marks[0].qubits) * (1 if pure else 2)
        for block in _blocks(angles, size + _WEIGHT_OF_ANGLE * angles.shape[1]):
            plain, binds = compiled.build(block, compiled.active)
            circuit = plain.copy_empty_like()
            labels: list[str] = []
            for gate in plain.data:
                if gate.name != "barrier" or gate.label != MARK:
                    circuit.append(gate, copy=False)
                    continue
                labels.append(f"{MARK}{len(labels)}")
                if pure:
                    circuit.save_statevector(label=labels[-1])
                else:
                    circuit.save_density_matrix(gate.qubits, label=labels[-1])
            data = self._exact(compiled, circuit, binds)
            for row in range(len(block)):
                yield [np.asarray(data[row % len(data)][label]) for label in labels]

    def _chances(self, compiled: CompiledCircuit, angles: Reals) -> Reals:
        """The probabilities (rows, 2^measured) of the measured qubits, before any readout error."""
        circuit, binds = compiled.build(angles, compiled.active)
        circuit.save_probabilities([compiled.active.index(q) for q in compiled.readings.values()])
        return np.array([data["probabilities"] for data in self._exact(compiled, circuit, binds)])

    def _model(self, compiled: CompiledCircuit) -> NoiseModel | None:
        """The gate errors on the circuit's qubits, or None if there are none."""
        key = compiled.active if self.gate_set.target else ()
        if key not in self._models:
            model = self._noise.gate_errors(compiled.active)
            self._models[key] = None if model.is_ideal() else model
        return self._models[key]

    def _exact(self, compiled: CompiledCircuit, circuit: QuantumCircuit, binds: Reals) -> list[Any]:
        """Simulate the circuit once for each row of `binds`, and give what it saved each time."""
        model = self._model(compiled)
        threaded = (self.state_size(compiled) or 0) >= _THREADED_SIZE
        columns = dict(zip(circuit.parameters, binds.T.tolist(), strict=True))
        return self._simulate(
            circuit,
            parameter_binds=[columns] if columns else None,
            method="statevector" if model is None else "density_matrix",
            noise_model=model,
            shots=1,
            max_parallel_threads=resources.cores() if threaded else 1,
        )

    def _trajectories(
        self, work: Work, angles: Reals, shots: int, rng: np.random.Generator
    ) -> Integers:
        """The tally of one row of angles, from a noisy state vector for each shot."""
        compiled = work.compiled
        circuit, _ = compiled.build(angles, compiled.active, register="c")
        tally = np.zeros(work.tally.size, dtype=np.int64)
        for done in range(0, shots, _SHOTS_PER_RUN):
            (data,) = self._simulate(
                circuit,
                method="statevector",
                noise_model=self._model(compiled),
                shots=min(shots - done, _SHOTS_PER_RUN),
                memory=True,
                # Shot k is seeded with this plus k, so seeds must lie far apart.
                seed_simulator=int(rng.integers(1 << 62)),
                max_parallel_threads=resources.cores(),
            )
            values = np.array([int(value, 16) for value in data["memory"]])
            bits = np.zeros((len(values), len(compiled.measured)), dtype=bool)
            for bit, qubit in compiled.readings.items():
                ones = self._noise.readout(qubit)[values >> bit & 1, 1]
                bits[:, bit] = rng.random(len(values)) < ones
            tally = work.tally.joined(tally if done else None, work.tally.of_shots(bits))
        return tally

    def _simulate(self, circuit: QuantumCircuit, **options: Any) -> list[Any]:
        self._journal.hold(dict)  # Nothing to keep, but here a request to stop takes effect.
        result = self._simulator.run(circuit, **options).result()
        if not result.success:
            raise VffError(f"Aer failed on {circuit.num_qubits} qubits: {result.status}")
        return [result.data(k) for k in range(len(result.results))]


def check_width(compiled: CompiledCircuit) -> None:
    """Refuse a circuit that routing has spread over more qubits than can be simulated."""
    if len(compiled.active) > limits.SIMULATED_QUBITS:
        raise InputError(
            f"the circuit occupies {len(compiled.active)} qubits, and a simulator holds at most "
            f"{limits.SIMULATED_QUBITS}; use fewer qubits, or a real device"
        )


def _distinct(angles: Reals) -> tuple[Reals, list[int]]:
    """The different rows, and which of them each row is. Rows are repeated to get more shots."""
    seen: dict[bytes, int] = {}
    rows = [seen.setdefault(row.tobytes(), len(seen)) for row in angles]
    return angles[np.unique(rows, return_index=True)[1]], rows


def _blocks(angles: Reals, numbers_per_row: int) -> Iterator[Reals]:
    """Few enough rows at a time that results fit in memory, and a run can soon be stopped."""
    rows = max(1, _NUMBERS_PER_RUN // max(1, numbers_per_row))
    return (angles[start : start + rows] for start in range(0, len(angles), rows))
