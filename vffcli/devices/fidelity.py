"""Two ways to the fidelity ⟨ψ(T)|ρ|ψ(T)⟩ of an evolved state ρ with the exact one."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple, Protocol

import numpy as np

from vffcli.arrays import Complexes, Integers
from vffcli.circuits.native import to_qiskit
from vffcli.circuits.trotter import RepeatedStep
from vffcli.config.problem import Problem
from vffcli.devices.aer import AerMachine
from vffcli.devices.device import Device
from vffcli.devices.evolution import Evolution, prepare_state, repeated
from vffcli.devices.observables import frequency
from vffcli.devices.program import DeviceProgram
from vffcli.devices.template import MARK

if TYPE_CHECKING:
    from qiskit import QuantumCircuit

# The exact states at ascending steps. They end early where the rest are out of reach.
ExactStates = Callable[[Sequence[float]], Iterator[Complexes]]

# A simulated baseline's budget, in updates of one entry of the state; a gate costs some more.
_UPDATES = 1e10
_UPDATES_PER_GATE = 4e4
# Of all the states that one run saves, which is 512 MB.
_KEPT_ENTRIES = 1 << 25
# A sampled baseline's, in `u` and `cx` gates. No device keeps a state through a longer circuit.
_GATES = 200_000
_GATES_PER_CIRCUIT = 20_000


def sampled_work(step: RepeatedStep, steps: Sequence[int]) -> float:
    """The share of a baseline's budget that a circuit for each of the ascending steps takes."""
    size = len(step.gates) + 1
    return math.inf if steps[-1] * size > _GATES_PER_CIRCUIT else sum(steps) * size / _GATES


class Fidelity(NamedTuple):
    value: float
    error: float | None = None


class FidelityEstimator(Protocol):
    """Gives fidelities at ascending steps, leaving out those that it cannot reach."""

    def evolved(
        self, evolutions: Sequence[Evolution], steps: Sequence[float]
    ) -> dict[float, Fidelity]:
        """The evolutions begin from all zeros, and have one row or circuit for each step."""

    def repeated(self, step: RepeatedStep, steps: Sequence[int]) -> dict[float, Fidelity]: ...

    def work(self, step: RepeatedStep, steps: Sequence[int]) -> float:
        """The share of a baseline's budget that `repeated` would use."""


class SimulatedFidelity:
    """Reads the fidelity off Aer's density matrix, or off its state vector if there is no noise."""

    def __init__(
        self, device: Device, machine: AerMachine, problem: Problem, exact: ExactStates
    ) -> None:
        self._device, self._machine, self._exact = device, machine, exact
        self._qubits, self._preparation = problem.hamiltonian.qubits, prepare_state(problem)

    def evolved(
        self, evolutions: Sequence[Evolution], steps: Sequence[float]
    ) -> dict[float, Fidelity]:
        runs = []
        for circuit, values in evolutions:
            marked = circuit.copy()
            marked.barrier(label=MARK)
            program = self._device.compile(marked)
            if self._machine.state_size(program.compiled) is None:
                return {}
            runs.append((program.compiled, program.native_angles(values)))
        return self._compare(
            steps, (state for run in runs for (state,) in self._machine.states(*run))
        )

    def repeated(self, step: RepeatedStep, steps: Sequence[int]) -> dict[float, Fidelity]:
        """All from one run, which gives up its state on the way, unless the steps are joined."""
        states: list[Complexes] = []
        for marks in [[count] for count in steps] if step.joined else [steps]:
            program = self._compile(step, marks)
            if self._machine.state_size(program.compiled) is None:
                return {}
            states += next(self._machine.states(program.compiled, program.native_angles(None)))
        return self._compare(steps, states)

    def work(self, step: RepeatedStep, steps: Sequence[int]) -> float:
        compiled = self._compile(step, [1]).compiled
        size = self._machine.state_size(compiled)
        if size is None or len(steps) * size > _KEPT_ENTRIES:
            return math.inf
        bare = len(self._compile(RepeatedStep([]), [1]).compiled.gates)
        runs = steps if step.joined else steps[-1:]
        gates = len(runs) * bare + sum(runs) * (len(compiled.gates) - bare + 1) + len(steps)
        return gates * (size + _UPDATES_PER_GATE) / _UPDATES

    def _compile(self, step: RepeatedStep, steps: Sequence[int]) -> DeviceProgram:
        return self._device.compile(repeated(self._preparation, step, self._qubits, set(steps)))

    def _compare(
        self, steps: Sequence[float], states: Iterable[Complexes]
    ) -> dict[float, Fidelity]:
        found = {}
        for count, exact, state in zip(steps, self._exact(steps), states, strict=False):
            image = exact.conj() @ state
            value = abs(image) ** 2 if state.ndim == 1 else (image @ exact).real
            found[count] = Fidelity(float(np.clip(value, 0, 1)))
        return found


class MeasuredFidelity:
    """Undoes the exact state's preparation, and counts the shots that read all zeros.

    The undoing and the readout have noise of their own, so this errs low.
    """

    def __init__(self, device: Device, problem: Problem, exact: ExactStates, shots: int) -> None:
        self._device, self._problem, self._exact, self._shots = device, problem, exact, shots
        self._qubits, self._preparation = problem.hamiltonian.qubits, prepare_state(problem)

    def evolved(
        self, evolutions: Sequence[Evolution], steps: Sequence[float]
    ) -> dict[float, Fidelity]:
        circuits = (
            circuit.assign_parameters(row)
            for circuit, values in evolutions
            for row in (np.empty((1, 0)) if values is None else values)
        )
        return self._overlaps(steps, circuits)

    def repeated(self, step: RepeatedStep, steps: Sequence[int]) -> dict[float, Fidelity]:
        circuits = (repeated(self._preparation, step, self._qubits, {count}) for count in steps)
        return self._overlaps(steps, circuits)

    def work(self, step: RepeatedStep, steps: Sequence[int]) -> float:
        return sampled_work(step, steps)

    def _overlaps(
        self, steps: Sequence[float], circuits: Iterable[QuantumCircuit]
    ) -> dict[float, Fidelity]:
        batch = []
        for exact, circuit in zip(self._exact(steps), circuits, strict=False):
            making = prepare_state(replace(self._problem, initial_state=exact))
            circuit.barrier()
            circuit.compose(to_qiskit(making, self._qubits).inverse(), inplace=True)
            circuit.measure_all()
            batch.append((self._device.compile(circuit), None))
        zeros: Integers = np.array([c[0, 0] for c in self._device.sample(batch, self._shots)])
        values, errors = frequency(zeros, self._shots)
        return dict(zip(steps, map(Fidelity, values.tolist(), errors.tolist()), strict=False))
