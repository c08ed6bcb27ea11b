"""Which samples of g(t) the spectrum takes, and from where."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from vffcli import limits
from vffcli.analysis.ancilla import CONTRAST_CIRCUITS, sample_series
from vffcli.analysis.series import ROUNDING, Series, synthesise
from vffcli.arrays import Reals
from vffcli.backends.dense.matrices import diagonal_phases
from vffcli.backends.state.forward import ForwardedState
from vffcli.backends.state.simulator import StateSimulator
from vffcli.circuits.diagonalisation import Diagonalisation
from vffcli.circuits.gates import inverse
from vffcli.config.backends import Aer, Ibm
from vffcli.config.problem import Problem
from vffcli.config.sections import Spectrum
from vffcli.monitor import Monitor
from vffcli.stages.reports import TrainReport

_TOLERANCE = 1e-2  # Of the horizon, as in `train.json`.
_LEAST_STEPS = 50
_LEAST_DEFAULT = 64  # Samples, like the next two.
_MOST_DEFAULT = 2**16
_MOST_SAMPLED_DEFAULT = 2**11
_MOST_PHASES = 4096


@dataclass(frozen=True, eq=False)
class Source:
    """g(t) = Σ weight·exp(−i·phase·t), t in steps, with D's phases measured from their `mean`.

    A phase of zero stands for the energy `origin`: V lacks the global phase that would say so.
    """

    phases: Reals
    weights: Reals
    mean: float = 0.0
    origin: float = 0.0

    @property
    def occupied(self) -> Reals:
        """The phases that carry a visible weight."""
        return np.extract(self.weights > 1e-4 * self.weights.max(), self.phases)


def level_source(problem: Problem, circuit: Diagonalisation) -> Source:
    """|+…+⟩ weighs every phase of D equally; one initial state enters as W†ψ."""
    if problem.config.training.cost != "state":
        phases = diagonal_phases(circuit.shape.diagonal, circuit.gamma, circuit.shape.qubits)
        return Source(phases, np.full(len(phases), 1 / len(phases)), 0, problem.hamiltonian.offset)
    simulator = StateSimulator(problem)
    state = ForwardedState(circuit, simulator.start)
    weights = np.abs(state.inside.amplitudes[:, 0]) ** 2
    mean = float(weights @ state.phases)
    origin = simulator.energy_offset(circuit) + mean / problem.config.evolution.dt
    return Source(state.phases - mean, weights, mean, origin)


def mode_source(circuit: Diagonalisation) -> Source:
    """g(t) = Σ cos(γt)/n over the qubits: D as the rotation of 2n Majorana operators."""
    angles = np.zeros(circuit.shape.qubits)
    np.add.at(angles, [qubit for (qubit,) in circuit.shape.diagonal], circuit.gamma)
    return Source(np.concatenate([angles, -angles]), np.full(2 * len(angles), 0.5 / len(angles)))


def count_samples(problem: Problem, training: TrainReport) -> tuple[int, str | None]:
    """How many samples to take, and what to say if that ends before the time asked for."""
    section = problem.config.spectrum or Spectrum()
    backend = problem.config.backend_for("spectrum")
    exact = backend.kind == "exact"
    if section.max_steps is not None:
        wanted, goal = section.max_steps, "`max_steps`"
        most = limits.SERIES_SAMPLES if exact else limits.SAMPLED_SERIES_SAMPLES
        mend = "a larger `spectrum.increment` reaches further"
    else:
        least = _least_steps(problem) if exact else _LEAST_STEPS
        wanted, goal = float(training.horizon or 0), "the horizon"
        if wanted < least:
            wanted = max(least, _cost_horizon(training))
        wanted = max(wanted, _LEAST_DEFAULT * section.increment)
        most = max(_MOST_DEFAULT, math.ceil(least / section.increment) + 1)
        most = min(most, limits.SERIES_SAMPLES if exact else _MOST_SAMPLED_DEFAULT)
        if backend.kind != "exact" and backend.max_shots:
            circuits = (backend.max_shots - training.shots_used) // backend.shots
            most = min(most, max((circuits - CONTRAST_CIRCUITS) // 2, _LEAST_DEFAULT))
        mend = "set `spectrum.max_steps` to go further"
    samples = math.floor(wanted / section.increment * (1 + 1e-12)) + 1
    if samples <= most:
        return samples, None
    return most, (
        f"the series is capped at {most:,} samples, so it ends at step "
        f"{(most - 1) * section.increment:,.6g} and not at {goal}, {wanted:,.0f}; {mend}"
    )


def compute_series(source: Source, increment: float, samples: int) -> Series:
    """g directly. The lightest of very many phases are left out, and count as noise."""
    heaviest = np.argsort(-source.weights, kind="stable")
    kept = heaviest[:_MOST_PHASES]
    kept = kept[source.weights[kept] > ROUNDING**2]
    frequencies = source.phases[kept] * increment
    lost = float(np.linalg.norm(source.weights[heaviest[_MOST_PHASES:]]))
    values = synthesise(frequencies, source.weights[kept], samples)
    return Series(values, float(np.abs(frequencies).max()), max(ROUNDING, lost))


def measure_series(
    problem: Problem,
    circuit: Diagonalisation,
    source: Source,
    backend: Aer | Ibm,
    *,
    samples: int,
    spent: int,
    monitor: Monitor,
) -> Series:
    """g from the one-ancilla circuit."""
    from vffcli.backends.sampled.device import open_device
    from vffcli.backends.sampled.preparation import prepare_state
    from vffcli.circuits.lowering import lower
    from vffcli.circuits.native import merge, to_qiskit

    config, shape = problem.config, circuit.shape
    increment = (config.spectrum or Spectrum()).increment
    if config.training.cost == "state":
        gates = prepare_state(problem) + merge(inverse(lower(shape.eigenbasis)), circuit.parameters)
    else:
        gates = prepare_state(replace(problem, initial_state="+" * shape.qubits))
    with open_device(
        backend, seed=config.seed, purpose="spectrum", monitor=monitor, spent=spent
    ) as device:
        series = sample_series(
            device,
            circuit,
            to_qiskit(gates, shape.qubits),
            increment=increment,
            samples=samples,
            shots=backend.shots,
            advance=lambda done, total: monitor.progress.update("spectrum", done, total),
        )
    shift = source.mean * increment
    centred = series.values * np.exp(1j * shift * np.arange(samples))
    return replace(series, values=centred, band=series.band + abs(shift))


def _least_steps(problem: Problem) -> int:
    """What it takes to tell the lines apart. At the edge of a band, modes are 1/n² apart."""
    qubits = problem.hamiltonian.qubits
    if problem.config.training.cost == "state":
        return 10 * _LEAST_STEPS
    if qubits > limits.DENSE_QUBITS:
        return max(100 * _LEAST_STEPS, 3 * qubits**2 // 4)
    return max(_LEAST_STEPS, 3 << qubits)


def _cost_horizon(training: TrainReport) -> float:
    """Where a cost that grows as N² reaches the tolerance."""
    cost = training.cost if training.cost is not None else training.measured_cost
    return 0.0 if cost is None else math.sqrt(_TOLERANCE / max(cost, _TOLERANCE / limits.STEP**2))
