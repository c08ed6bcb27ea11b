"""Which samples of g(t) the spectrum takes, and from where."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from vffcli import limits
from vffcli.analysis.ancilla import CONTRAST_CIRCUITS, sample_series
from vffcli.analysis.series import ROUNDING, TimeSeries, synthesise
from vffcli.circuits.ansatz import walsh_terms
from vffcli.circuits.diagonalisation import Diagonalisation
from vffcli.circuits.gates import inverse
from vffcli.circuits.shape import Shape
from vffcli.config.backends import Aer, Ibm
from vffcli.config.problem import Problem
from vffcli.matrices.branch import fit_gamma
from vffcli.matrices.levels import trained_powers
from vffcli.monitor import Monitor
from vffcli.representations.simulator import Phases
from vffcli.stages.reports import DEFAULT_CAP
from vffcli.stages.train.report import TrainReport
from vffcli.training.horizon import TOLERANCE

# A longer series tells closer lines apart, and costs time or shots for each sample.
_LEAST_STEPS = 50
_LEAST_DEFAULT = 64  # Samples, like the next two.
_MOST_DEFAULT = 2**16
_MOST_SAMPLED_DEFAULT = 2**11
# Every sample sums over the phases, so only the heaviest are kept.
_MOST_PHASES = 4096


def count_samples(
    problem: Problem, training: TrainReport, source: Phases
) -> tuple[int, str | None]:
    """How many samples to take, and what to say if that ends before the time asked for."""
    section = problem.spectrum
    backend = problem.config.backend_for("spectrum")
    exact = backend.kind == "exact"
    if section.max_steps is not None:
        wanted, goal = section.max_steps, "`max_steps`"
        most = limits.SERIES_SAMPLES if exact else limits.SAMPLED_SERIES_SAMPLES
        mend = "a larger `spectrum.increment` reaches further"
    else:
        least = _least_steps(problem, source) if exact else _LEAST_STEPS
        wanted, goal = float(training.horizon or 0), "the horizon"
        if wanted < least:
            wanted = max(least, _cost_horizon(training))
        wanted = max(wanted, _LEAST_DEFAULT * section.increment)
        most = max(_MOST_DEFAULT, math.ceil(least / section.increment) + 1)
        most = min(most, limits.SERIES_SAMPLES if exact else _MOST_SAMPLED_DEFAULT)
        if backend.kind != "exact" and backend.max_shots:
            circuits = (backend.max_shots - training.shots_used) // backend.shots
            most = min(most, max((circuits - CONTRAST_CIRCUITS) // 2, _LEAST_DEFAULT))
        mend = DEFAULT_CAP
    samples = math.floor(wanted / section.increment * (1 + 1e-12)) + 1
    if samples <= most:
        return samples, None
    return most, (
        f"the series is capped at {most:,} samples, so it ends at step "
        f"{(most - 1) * section.increment:,.6g} and not at {goal}, {wanted:,.0f}; {mend}"
    )


def compute_series(source: Phases, increment: float, samples: int) -> TimeSeries:
    """g(k) = Σ weight·exp(−i·phase·increment·k), computed from D's phases without circuits.

    Of very many phases the lightest are left out, and count as noise.
    """
    heaviest = np.argsort(-source.weights, kind="stable")
    kept = heaviest[:_MOST_PHASES]
    kept = kept[source.weights[kept] > ROUNDING**2]
    frequencies = source.phases[kept] * increment
    lost = float(np.linalg.norm(source.weights[heaviest[_MOST_PHASES:]]))
    values = synthesise(frequencies, source.weights[kept], samples)
    return TimeSeries(values, float(np.abs(frequencies).max()), max(ROUNDING, lost))


def measure_series(
    problem: Problem,
    circuit: Diagonalisation,
    source: Phases,
    backend: Aer | Ibm,
    *,
    samples: int,
    spent: int,
    monitor: Monitor,
) -> TimeSeries:
    """g from the one-ancilla circuit."""
    from vffcli.circuits.lowering import lower
    from vffcli.circuits.native import merge, to_qiskit
    from vffcli.devices.backends import open_device
    from vffcli.devices.evolution import prepare_state

    config, shape = problem.config, circuit.shape
    increment = problem.spectrum.increment
    if config.training.one_state:
        gates = prepare_state(problem) + merge(inverse(lower(shape.eigenbasis)), circuit.parameters)
    else:
        gates = prepare_state(replace(problem, initial_state="+" * shape.qubits))
    if shape.has_overlaps:
        # The ancilla controls one D, so it gets one that has the phases of all the parts together.
        phases = trained_powers(circuit).phases
        terms = walsh_terms(shape.qubits, shape.qubits)
        circuit = Diagonalisation(Shape(shape.qubits, (), terms), fit_gamma(terms, phases))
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
            advance=lambda done, total: monitor.progress.update(
                "spectrum", done, total, "measuring the time series"
            ),
        )
    shift = source.mean * increment
    centred = series.values * np.exp(1j * shift * np.arange(samples))
    band = math.pi if problem.is_periodic else series.band + abs(shift)
    return replace(series, values=centred, band=band)


def _least_steps(problem: Problem, source: Phases) -> int:
    """The length of series, in steps, that is likely to tell the closest lines apart.

    The modes of a chain of n qubits are 1/n² apart at the edge of their band.
    """
    qubits = problem.hamiltonian.qubits
    if problem.config.training.one_state:
        return 10 * _LEAST_STEPS
    if source.are_modes:
        return max(100 * _LEAST_STEPS, 3 * qubits**2 // 4)
    return max(_LEAST_STEPS, 3 << qubits)


def _cost_horizon(training: TrainReport) -> float:
    """Where a cost that grows as N² reaches the tolerance."""
    cost = training.cost if training.cost is not None else training.measured_cost
    return 0.0 if cost is None else math.sqrt(TOLERANCE / max(cost, TOLERANCE / limits.STEP**2))
