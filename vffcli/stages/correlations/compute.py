"""Correlation functions from the trained circuit, with the exact ones beside them."""

from __future__ import annotations

import math
from collections.abc import Sequence
from contextlib import suppress
from typing import TYPE_CHECKING, Any

import numpy as np

from vffcli.analysis.response import PROBE_SHIFT, even_spacing
from vffcli.arrays import Arrays, Complexes, Reals
from vffcli.circuits.native import count_gates
from vffcli.circuits.timed import TimedCircuit
from vffcli.config.backends import Aer, Ibm
from vffcli.config.problem import Problem
from vffcli.errors import InputError
from vffcli.hamiltonians.correlations import Function, strings_of
from vffcli.monitor import Monitor
from vffcli.representations.correlations import Correlator
from vffcli.representations.registry import load_circuit, registry_of
from vffcli.representations.simulator import Simulator
from vffcli.stages.correlations.checks import check_correlations, chosen_times
from vffcli.stages.correlations.ensemble import (
    choose_states,
    is_stationary,
    is_verified,
    preparation,
)
from vffcli.stages.correlations.functions import FunctionValues, describe
from vffcli.stages.correlations.operators import read_functions
from vffcli.stages.correlations.report import CorrelationsReport, FunctionReport
from vffcli.stages.initial_state import check_state, state_warnings
from vffcli.stages.reports import Result, show_warnings
from vffcli.stages.train.report import TrainReport

if TYPE_CHECKING:
    from vffcli.stages.correlations.sampling import Measured

# Relative to a function's largest value: how far the circuit may be off without a warning.
_TOLERATED = 0.1


def correlations(
    problem: Problem, trained: Result[TrainReport], *, monitor: Monitor | None = None
) -> Result[CorrelationsReport]:
    """Each function's series, its lines and its spectral function."""
    check_correlations(problem)
    monitor, config = monitor or Monitor(), problem.config
    section, backend = config.section("correlations"), config.backend_for("correlations")
    functions, circuit = (
        read_functions(problem),
        load_circuit(trained.arrays),
    )
    times, dt = np.array(chosen_times(problem), dtype=float), config.evolution.dt
    steps, fields = _steps(problem, times), dict[str, Any]()
    found = [FunctionValues(function, times) for function in functions]

    def show(done: int, detail: str) -> None:
        monitor.progress.update("correlations", done, 3, detail)

    simulator = (
        registry_of(problem).for_stage("correlations", trained.report.representation).simulator
    )
    pairs = [pair for function in functions for pair in function.needed]
    correlator: Correlator | None = None
    show(0, f"the circuit at {len(times):,} times")
    if backend.kind == "exact":
        correlator = simulator.correlator(pairs, section.beta)
        for one, values in zip(
            found, _series(functions, correlator.under(circuit, steps)), strict=True
        ):
            one.values = values
    else:
        measured, fields = _sample(simulator, backend, trained, functions, steps, monitor)
        for one, raw, mitigated in zip(found, measured.raw, measured.mitigated, strict=True):
            (one.values, one.errors), one.disturbed = mitigated, measured.disturbed
            one.raw = raw if backend.mitigation else None
        with suppress(InputError):
            correlator = simulator.correlator(pairs, section.beta)
    if correlator:
        show(1, "the exact values")
        _add_exact(found, correlator, problem, times)
    show(2, "fitting the lines")
    stationary = is_stationary(problem)
    reports, arrays = dict[str, FunctionReport](), Arrays(times=times)
    for one in found:
        reports[one.function.name], own = describe(one, is_stationary=stationary)
        arrays |= own
    warnings = fields.pop("warnings", []) + _doubts(reports, trained.report, times, backend.kind)
    warnings += state_warnings(problem) if section.beta is None else []
    show_warnings(warnings, monitor.progress)
    if not (spacing := even_spacing(times)):
        monitor.progress.note("lines and spectral functions need 8 or more evenly spaced times")
    report = CorrelationsReport(
        warnings=warnings,
        backend=backend.kind,
        dt=dt,
        times=times.tolist(),
        temperature=section.temperature,
        resolution=spacing and math.tau / float(np.ptp(times)),
        cx_count=_count_cx(simulator, circuit, functions),
        functions=reports,
        **fields,
    )
    return Result(report, arrays)


def _series(functions: Sequence[Function], rows: Complexes) -> list[Complexes]:
    """Each function's series, from a row for each of the pairs that it needs."""
    own = np.split(rows, np.cumsum([len(function.needed) for function in functions])[:-1])
    return [
        -1j * (one[:1] + one[1:].conj()) if function.kind == "green" else one
        for function, one in zip(functions, own, strict=True)
    ]


def _add_exact(
    found: list[FunctionValues], correlator: Correlator, problem: Problem, times: Reals
) -> None:
    """Where H may have frequencies that the spacing folds, a second series looks for them."""
    functions, dt = [one.function for one in found], problem.config.evolution.dt
    spacing, listed, shift = even_spacing(times) or 0.0, times, 0.0
    if problem.is_periodic:
        # Only whole periods exist, and a frequency has its meaning modulo 2π/dt.
        shift = round(PROBE_SHIFT * spacing / dt) * dt
    elif 2 * problem.hamiltonian.weight * spacing >= math.pi:
        shift = PROBE_SHIFT * spacing
    if shift:
        listed = np.column_stack([times, times + shift]).ravel()
    rows = correlator.exact(_steps(problem, listed))
    for one, exact in zip(found, _series(functions, rows), strict=True):
        one.exact, one.probe = (exact[:, ::2], (shift, exact[:, 1::2])) if shift else (exact, None)


def _steps(problem: Problem, times: Reals) -> list[float]:
    steps = times / problem.config.evolution.dt
    return list((np.rint(steps).astype(int) if problem.is_periodic else steps).tolist())


def _sample(
    simulator: Simulator,
    backend: Aer | Ibm,
    trained: Result[TrainReport],
    functions: Sequence[Function],
    steps: Sequence[float],
    monitor: Monitor,
) -> tuple[Measured, dict[str, Any]]:
    """The estimates, and the fields of the report that only a sampled backend has."""
    from vffcli.devices.backends import open_device
    from vffcli.devices.evolution import forwarded
    from vffcli.stages.correlations.sampling import HadamardTests

    problem, circuit = simulator.problem, load_circuit(trained.arrays)
    ensemble = choose_states(simulator, circuit, len(steps))
    evolving, values = forwarded([], circuit, [0, *steps])
    with open_device(
        backend,
        seed=problem.config.seed,
        purpose="correlations",
        monitor=monitor,
        spent=trained.report.shots_used,
    ) as device:
        tests = HadamardTests(
            problem, device, functions, ensemble, [(evolving, values[1:])], (evolving, values[:1])
        )
        request = [device.circuits(p, 1 if rows is None else len(rows)) for p, rows in tests.batch]
        device.announce(tests.longest, [request])
        measured = tests.measure()
    passed = [f"{name} does not apply: {reason}" for name, reason in tests.inapplicable.items()]
    if backend.mitigation == ["auto"]:
        monitor.progress.note(f"mitigation by {', '.join(measured.methods) or 'no method'}")
        passed = []
    is_routed = device.machine.properties is not None
    return measured, {
        "warnings": passed + measured.warnings,
        "shots_used": device.shots_used,
        "circuits_used": device.circuits_used,
        "routed_cx_count": tests.longest.cx_count if is_routed else None,
        "routed_depth": tests.longest.depth if is_routed else None,
        "mitigation": measured.methods if backend.mitigation else None,
        "contrast": measured.contrast,
    }


def _count_cx(
    simulator: Simulator, circuit: TimedCircuit, functions: Sequence[Function]
) -> int | None:
    """Of the longest Hadamard test; None where a device could not prepare the state."""
    problem = simulator.problem
    try:
        if problem.config.section("correlations").beta is None:
            check_state(problem, needs_circuit=True)
        preparing = count_gates(preparation(simulator, circuit)).cx
    except InputError:
        return None
    verified, counts = is_verified(problem), []
    for function in functions:
        a, b = (
            max(len(p.qubits) for p in strings_of(one)) for one in zip(*function.pairs, strict=True)
        )
        counts.append(preparing + b + circuit.counts.cx + verified * (a + preparing))
    return max(counts)


def _doubts(
    reports: dict[str, FunctionReport], training: TrainReport, times: Reals, backend: str
) -> list[str]:
    doubts = [
        f"{name} is aliased: it has frequencies beyond π over the spacing of the times, "
        f"{math.pi / (times[1] - times[0]):.4g}. They are left out of the lines, and show folded "
        "back in the spectral function; raise `correlations.times.points`"
        for name, report in reports.items()
        if report.aliased
    ]
    mend = "train to a lower threshold or error, or stop at an earlier time"
    last, horizon = float(np.abs(times).max()), (training.horizon or 0) * training.evolution.dt
    if backend == "exact" and all(one.exact_real is not None for one in reports.values()):
        for name, report in reports.items():
            exact, off = report.series("exact_"), report.largest_deviation or 0
            if exact is not None and off > _TOLERATED * np.nanmax(np.abs(exact), initial=1e-6):
                doubts.append(f"the circuit's {name} is up to {off:.2g} from the exact one; {mend}")
    elif training.horizon is not None and not training.horizon_is_lower_bound and last > horizon:
        doubts.append(f"time {last:g} is past the circuit's horizon, time {horizon:g}; {mend}")
    return doubts
