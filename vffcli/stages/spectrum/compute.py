"""Energies from the time series g(t) = Tr D(tγ)/d of the learned diagonal."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from vffcli.analysis.levels import (
    FittedLevels,
    count_levels,
    equal_levels,
    mode_sums,
    separate_modes,
    weigh_levels,
)
from vffcli.analysis.lines import fit_lines
from vffcli.analysis.series import TimeSeries, spectral_density
from vffcli.arrays import Reals
from vffcli.circuits.diagonalisation import Diagonalisation, require_diagonalisation
from vffcli.config.problem import Problem
from vffcli.matrices.levels import wrap
from vffcli.monitor import Monitor
from vffcli.representations.registry import load_circuit, registry_of
from vffcli.representations.simulator import Phases, Reference
from vffcli.stages.reports import Result, show_warnings
from vffcli.stages.spectrum import series as sources
from vffcli.stages.spectrum.checks import check_spectrum
from vffcli.stages.spectrum.flags import (
    Accuracy,
    ListedLevels,
    distinct,
    eigenvalue_bound,
    farthest,
    find_accuracy,
    find_aliasing,
    find_miscounted,
    find_missed,
    find_unresolved,
)
from vffcli.stages.spectrum.quasi import cut_open, folded, folded_figures, quasi_levels
from vffcli.stages.spectrum.report import SpectrumReport
from vffcli.stages.train.report import TrainReport

_SIGMAS = 3  # Standard errors that an uncertainty allows for.
# Lighter lines cannot be told from the fit's own rounding.
_LEAST_WEIGHT = 1e-7
# In radians a sample: modes closer than this are one line.
_MODE_ROUNDING = 1e-12
# Relative to the largest energy, which may be mostly H's constant term.
_ENERGY_ROUNDING = 1e-14
_FITTED_QUBITS = 7  # A longer free chain's 2ⁿ levels are summed from its fitted modes.


@dataclass(frozen=True)
class _Units:
    """Turns the frequencies of the fit, in radians per sample, into energies."""

    dt: float
    increment: float

    def energy(self, frequency: Any) -> Any:
        return frequency / (self.increment * self.dt)


def spectrum(
    problem: Problem, trained: Result[TrainReport], *, monitor: Monitor | None = None
) -> Result[SpectrumReport]:
    """Sample g, fit its lines, and restore the global phase that training leaves free.

    Where the levels are too many to list, the series is that of the single-particle energies.
    """
    check_spectrum(problem)
    monitor = monitor or Monitor()
    config, training = problem.config, trained.report
    circuit = require_diagonalisation(load_circuit(trained.arrays), "a spectrum needs", "spectrum")
    backend = config.backend_for("spectrum")
    units = _Units(config.evolution.dt, problem.spectrum.increment)
    representation = registry_of(problem).for_stage("spectrum", training.representation)
    simulator = representation.simulator
    source, reference = simulator.phases(circuit), simulator.reference()
    if problem.is_periodic and not source.are_modes:
        constant = problem.hamiltonian.offset * units.dt - circuit.period_phase
        source, reference = quasi_levels(source, reference, constant, units.dt)
    accuracy = find_accuracy(training)
    samples, cut = sources.count_samples(problem, training, source)
    if backend.kind == "exact":
        series = sources.compute_series(source, units.increment, samples)
    else:
        series = sources.measure_series(
            problem,
            circuit,
            source,
            backend,
            samples=samples,
            spent=training.shots_used,
            monitor=monitor,
        )
    if source.are_modes:
        levels, figures = _find_modes(problem, source, samples, accuracy, units)
    else:
        levels, figures = _find_levels(problem, circuit, source, series, accuracy, units)
        figures |= _level_figures(levels, source, reference, accuracy, units, series)

    aliasing = (
        []
        if problem.is_periodic
        else find_aliasing(representation, circuit, source, reference, accuracy)
    )
    unresolved = find_unresolved(levels)
    if not unresolved and not aliasing and not source.are_modes:
        listed = ListedLevels(*(np.array(figures[name]) for name in ("energies", "uncertainties")))
        if (counts := figures["multiplicities"]) is None:
            unresolved = find_missed(listed, reference, _least_weight(series, accuracy))
        else:
            learned = source.origin + np.sort(source.phases) / units.dt
            unresolved = find_miscounted(listed, counts, learned, reference, accuracy, units.dt)
    warnings = aliasing + unresolved + ([cut] if cut else [])
    show_warnings(warnings, monitor.progress)
    if problem.is_periodic:
        figures = folded_figures(figures, units.dt) | {"modulo": math.tau / units.dt}
    report = SpectrumReport(
        warnings=warnings,
        valid_for=training.valid_for,
        shots_used=series.shots_used,
        circuits_used=series.circuits_used,
        backend=backend.kind,
        dt=units.dt,
        max_steps=float(f"{(samples - 1) * units.increment:.12g}"),
        increment=units.increment,
        samples=samples,
        resolution=units.energy(math.tau / (samples - 1)),
        aliased=bool(aliasing),
        unresolved=bool(unresolved),
        contrast=series.contrast,
        contrast_error=series.contrast_error,
        eigenvalue_bound=eigenvalue_bound(training),
        **figures,
    )
    grid, density = spectral_density(series)
    grid = source.origin + units.energy(grid)
    if problem.is_periodic:
        order = np.argsort(grid := folded(grid, units.dt))
        grid, density = grid[order], density[order]
    times = np.arange(samples) * units.increment * units.dt
    arrays = {
        "times": times,
        "series": series.values * np.exp(-1j * source.origin * times),
        "energy_grid": grid,
        "density": density / units.energy(1.0),
    }
    return Result(report, arrays)


def _find_levels(
    problem: Problem,
    circuit: Diagonalisation,
    source: Phases,
    series: TimeSeries,
    accuracy: Accuracy,
    units: _Units,
) -> tuple[FittedLevels, dict[str, Any]]:
    """The levels, and the figures of a free chain's modes."""
    qubits, exact = circuit.shape.qubits, series.contrast is None
    contrast = 1.0 if series.contrast is None else series.contrast
    blur = 2 * accuracy.learning * units.increment
    if problem.config.training.one_state:
        least = _least_weight(series, accuracy)
        return weigh_levels(fit_lines(series), least=least, blur=2 * blur), {}
    has_modes = any(holder.has_modes for holder in registry_of(problem).holders())
    figures: dict[str, Any] = {}
    is_simple = not circuit.shape.has_overlaps and all(len(t) == 1 for t in circuit.shape.diagonal)
    if has_modes and exact and is_simple:
        free = Phases.of_modes(circuit.gamma, qubits)
        own, found = _find_modes(problem, free, len(series.values), accuracy, units)
        if own.complete and not own.blended:
            figures = found
            if qubits > _FITTED_QUBITS:
                sums = mode_sums(_upper(own))
                if problem.is_periodic:
                    # Each whole turn that the modes have lost moves every level by π.
                    lost = np.sum(circuit.gamma - wrap(circuit.gamma)) / 2
                    sums = np.sort(wrap(sums + lost - source.mean))
                return equal_levels(sums, blur=blur + _MODE_ROUNDING), figures
    levels = count_levels(fit_lines(series), states=1 << qubits, blur=blur, contrast=contrast)
    if has_modes and not figures and levels.complete and not problem.is_periodic:
        modes, errors = separate_modes(levels.found)
        figures["mode_energies"] = units.energy(modes).tolist()
        figures["mode_energies_error"] = None if exact else units.energy(errors).tolist()
    return levels, figures


def _least_weight(series: TimeSeries, accuracy: Accuracy) -> float:
    """Below this, a line of one state may come from training or from gate errors."""
    contrast = 1.0 if series.contrast is None else series.contrast
    return max(accuracy.stray_weight, _LEAST_WEIGHT, (1 - contrast) / 3)


def _find_modes(
    problem: Problem, source: Phases, samples: int, accuracy: Accuracy, units: _Units
) -> tuple[FittedLevels, dict[str, Any]]:
    """Fit the series of a free chain's modes, and give its lines and the report's fields for them.

    A mode's energy is the difference of two levels, so it may be off by twice their error.
    """
    fitted = cut_open(source) if problem.is_periodic else source
    lines = fit_lines(sources.compute_series(fitted, units.increment, samples))
    levels = count_levels(lines, states=len(source.phases), blur=_MODE_ROUNDING)
    if problem.is_periodic:
        source = replace(source, phases=wrap(source.phases))
        moved = (
            replace(one, frequency=float(wrap(np.array(one.frequency + fitted.mean))))
            for one in levels.found
        )
        levels = replace(levels, found=tuple(moved))
    modes = units.energy(_upper(levels))
    learned = np.sort(np.abs(source.phases))[::2] / units.dt
    figures = {"mode_energies": modes.tolist()}
    if len(modes) == len(learned):
        systematic = 2 * (2 * accuracy.learning + accuracy.trotter) / units.dt
        figures["mode_uncertainties"] = (np.abs(modes - learned) + systematic).tolist()
    return levels, figures


def _level_figures(
    levels: FittedLevels,
    source: Phases,
    reference: Reference,
    accuracy: Accuracy,
    units: _Units,
    series: TimeSeries,
) -> dict[str, Any]:
    """The report's fields for the levels. An uncertainty covers the fit, training and Trotter."""
    found = levels.found
    energies = source.origin + units.energy(np.array([level.frequency for level in found]))
    errors = units.energy(np.array([level.frequency_error for level in found]))
    weights = np.array([level.weight for level in found])
    widths = units.energy(np.array([level.width for level in found]))
    one_state = accuracy.stray_weight > 0
    # The global phase is restored from the mean, which may be as far off as any one phase; and
    # training on one state fixes the phase of a level of weight w only to 1/√w of that error.
    learning = accuracy.learning * (1 + (1 / np.sqrt(weights) if one_state else 1))
    systematic = (learning + accuracy.trotter) / units.dt
    counts = None if one_state else [level.multiplicity or 0 for level in found]
    of_fit = _SIGMAS * errors + widths
    if counts and levels.complete:
        # A fit only estimates what a line hides. D's own phases tell, state by state.
        learned = source.origin + np.sort(source.phases) / units.dt
        of_fit = np.maximum(of_fit, farthest(energies, counts, learned))
    rounding = _ENERGY_ROUNDING * np.abs(energies).max(initial=0)
    figures: dict[str, Any] = {
        "energies": energies.tolist(),
        "uncertainties": (of_fit + systematic + rounding).tolist(),
        "multiplicities": counts,
        "weights": weights.tolist(),
    }
    if series.contrast is not None:
        relative = (series.contrast_error or 0.0) / series.contrast
        figures["energies_error"] = errors.tolist()
        figures["weights_error"] = [
            math.hypot(level.weight_error, relative * level.weight) for level in found
        ]
    if reference.levels is not None:
        figures["exact_energies"] = distinct(reference.levels).tolist()
        figures["exact_deviation"] = _deviation(energies, counts, reference.levels)
    return figures


def _deviation(energies: Reals, counts: list[int] | None, exact: Reals) -> float | None:
    """The farthest that a listed energy is from the truth.

    If the multiplicities count all states, these are matched in order. Otherwise each energy is
    compared with the nearest exact level.
    """
    if not len(energies):
        return None
    if counts and sum(counts) == len(exact):
        return float(farthest(energies, counts, exact).max())
    return float(np.abs(energies[:, None] - exact).min(axis=1).max())


def _upper(levels: FittedLevels) -> Reals:
    """The mode frequencies ε ≥ 0, each as often as it occurs.

    A mode gives the two lines ±ε. At 0 and at π these coincide, so a line there counts half.
    """
    modes = []
    for level in levels.found:
        count = level.multiplicity or 0
        if abs(level.frequency) <= level.width + _MODE_ROUNDING:
            modes += [0.0] * (count // 2)
        elif math.pi - abs(level.frequency) <= level.width + _MODE_ROUNDING:
            modes += [math.pi] * (count // 2)
        elif level.frequency > 0:
            modes += [level.frequency] * count
    return np.sort(modes)
