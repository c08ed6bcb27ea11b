"""Finding the circuit, and measuring it."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from vffcli import bounds
from vffcli.arrays import Arrays
from vffcli.circuits.diagonalisation import Diagonalisation
from vffcli.circuits.length import count_cx, with_network
from vffcli.circuits.timed import KIND, TimedCircuit
from vffcli.circuits.trotter import baseline, order_name
from vffcli.config.backends import Exact
from vffcli.config.problem import Problem
from vffcli.config.resolution import automatic_dt
from vffcli.errors import InputError
from vffcli.matrices.states import state_name
from vffcli.monitor import Monitor
from vffcli.representations.protocol import Representation
from vffcli.representations.registry import registry_of
from vffcli.representations.simulator import ForeignCircuitError, Simulator
from vffcli.stages.reports import Result
from vffcli.stages.train.coupling import train_on_map
from vffcli.stages.train.report import SnapshotReport, TrainReport
from vffcli.stages.train.resonance import without_resonance
from vffcli.stages.train.threshold import certified_cost, find_threshold
from vffcli.stages.train.until import train_until
from vffcli.training.growth import adopt
from vffcli.training.horizon import FARTHEST, TOLERANCE, Horizon, describe_horizon, horizon_fields
from vffcli.training.task import Outcome, Snapshot, Task, Trace
from vffcli.training.worst_error import ErrorPerQubit

ONE_STATE = "one initial state"
# A horizon of this many steps is long enough that the Trotter error needs no warning.
_LONG_HORIZON = 1_000
# A step so many times shorter than that of `dt: auto` is blamed for a short horizon.
_SHORT_STEP = 5


def train(
    problem: Problem,
    *,
    start: Diagonalisation | None = None,
    between: Callable[[float], Problem] | None = None,
    monitor: Monitor | None = None,
) -> Result[TrainReport]:
    """Find the circuit that follows exp(−iHt), from `start` if one is given.

    In a sweep, `between(x)` is the problem a fraction x of the way from the last point to this.
    """
    training = problem.config.training
    trace = Trace(monitor or Monitor(), training.max_iterations, sorted(set(training.snapshots)))
    start = _adopted(start, problem, trace, in_sweep=between is not None)
    task = Task(problem, find_threshold(problem), start, trace, between)
    trace.threshold = task.threshold
    registry, error = registry_of(problem), None
    if not isinstance(problem.config.backend_for("train"), Exact):
        from vffcli.counts.training import train_sampled

        outcome = without_resonance(task, train_sampled(task))
        judge = registry.for_stage("train")
    elif problem.until:
        best = train_until(task)
        task, outcome = replace(best.task, problem=problem), best.outcome
        trace, judge, error = task.trace, best.judge, best.error
    else:
        outcome = without_resonance(task, train_on_map(task))
        judge = registry.for_stage("train")
    trained = outcome.trained
    if isinstance(trained, Diagonalisation):
        trained = _finished(trained, problem)
        phase = judge.simulator.period_phase(trained) if problem.is_periodic else None
        trained = replace(trained, period_phase=phase or 0.0)
    report = _report(task, outcome, trained, judge, error)
    report = report.model_copy(update={"warnings": [*trace.warnings, *_warnings(report, task)]})
    for warning in report.warnings:
        trace.monitor.progress.warn(warning)
    history = np.array(trace.history, dtype=float).reshape(-1, 2)
    arrays: Arrays = {
        **trained.to_arrays(),
        **outcome.arrays,
        "history_iteration": history[:, 0].astype(np.int64),
        "history_cost": history[:, 1],
    }
    if trained.kind:
        arrays[KIND] = np.array(trained.kind)
    for k, snapshot in enumerate(trace.snapshots):
        kept = _finished(snapshot.trained, problem).to_arrays()
        arrays |= {f"snapshot_{k}_{name}": array for name, array in kept.items()}
    return Result(report, arrays)


def measure(
    simulator: Simulator, trained: TimedCircuit, error: ErrorPerQubit | None = None
) -> dict[str, Any]:
    """The figures of `train.json` that follow from the circuit alone, by their field names.

    `error` is the worst error per qubit up to `until`, if that has been measured already.
    """
    figures: dict[str, Any] = {
        "cost": None,
        "trotter_error": None,
        "parameters": trained.parameter_count,
        "cx_count": trained.counts.cx,
        "depth": trained.counts.depth,
    }
    if until := simulator.problem.until:
        value, uncertainty, is_bound = error or simulator.error_per_qubit(trained)
        figures |= {
            "until": until.time,
            "error_per_qubit": value if math.isfinite(value) else None,
            "error_per_qubit_uncertainty": uncertainty,
            "error_per_qubit_is_bound": is_bound,
            "allowed_error_per_qubit": until.error_per_qubit,
        }
    return (
        figures | _one_step(simulator, trained) if isinstance(trained, Diagonalisation) else figures
    )


def _one_step(simulator: Simulator, trained: Diagonalisation) -> dict[str, Any]:
    """The costs and distances of one step, by their field names."""
    fit, trotter = simulator.fit(trained), simulator.trotter_error()
    return {
        "cost": fit.cost,
        "lhst_cost": fit.lhst_cost,
        "hst_cost": fit.hst_cost,
        "trotter_error": trotter.operator,
        "trotter_error_is_bound": trotter.operator_is_bound,
        "trotter_error_hs": trotter.hilbert_schmidt,
        "learning_error": fit.learning_error.operator,
        "learning_error_hs": fit.learning_error.hilbert_schmidt,
        "total_error": fit.total_error.operator,
        "total_error_hs": fit.total_error.hilbert_schmidt,
        "errors_are_bounds": fit.are_bounds,
        "cost_uncertainty": fit.cost_uncertainty,
    }


def read_snapshots(trained: Result[TrainReport]) -> list[Diagonalisation]:
    """The circuits of `report.snapshots`, in their order."""
    prefixes = [f"snapshot_{k}_" for k in range(len(trained.report.snapshots))]
    return [
        Diagonalisation.from_arrays(
            {name.removeprefix(p): a for name, a in trained.arrays.items() if name.startswith(p)}
        )
        for p in prefixes
    ]


def _adopted(
    start: Diagonalisation | None, problem: Problem, trace: Trace, *, in_sweep: bool
) -> Diagonalisation | None:
    """The starting circuit, fitted to the ansatz. None, with a warning, if it cannot be used."""
    if start is None:
        return None
    if start.shape.has_overlaps:
        if not in_sweep:
            trace.warn("the warm start has several W and D on the same qubits, so it is not used")
        return None
    try:
        return adopt(start, problem)
    except InputError:
        if not in_sweep:
            raise
    trace.warn("the circuit of the point before does not fit this one, which starts afresh")
    return None


def _finished(trained: Diagonalisation, problem: Problem) -> Diagonalisation:
    """The circuit with D laid out as the network of CX gates that will be run and counted."""
    return replace(trained, shape=with_network(trained.shape, problem.config.ansatz))


def _report(
    task: Task,
    outcome: Outcome[TimedCircuit],
    trained: TimedCircuit,
    representation: Representation,
    error: ErrorPerQubit | None,
) -> TrainReport:
    problem, trace = task.problem, task.trace
    config, simulator = problem.config, representation.simulator
    figures = measure(simulator, trained, error)
    figures |= horizon_fields("", _horizon(simulator, trained, figures.get("error_per_qubit")))
    initial = trace.history[0][1] if trace.history else None
    if task.start is not None:
        with suppress(ForeignCircuitError):
            initial = simulator.fit(task.start).cost
    if problem.until:
        reached, cap = figures["error_per_qubit"], config.ansatz.max_cx
        converged = reached is not None and reached <= problem.until.error_per_qubit
        converged &= cap is None or figures["cx_count"] <= cap
    elif (verdict := outcome.converged) is None:
        converged = figures["cost"] <= task.threshold
    else:
        converged = verdict
    report = TrainReport(
        valid_for=ONE_STATE if config.training.one_state else "all states",
        qubits=problem.hamiltonian.qubits,
        hamiltonian=problem.hamiltonian.labelled(),
        evolution=config.evolution,
        backend=config.backend_for("train").kind,
        representation=representation.name,
        cost_kind=config.training.cost,
        converged=converged,
        threshold=task.threshold,
        target=config.training.target,
        initial_cost=initial,
        parts=len(trained.split()) if isinstance(trained, Diagonalisation) else 1,
        # A circuit that grows with `until` is compared at that time alone.
        break_even_steps=baseline(problem).break_even(figures["cx_count"])
        if representation.diagonalises
        else None,
        trotter_order=order_name(problem),
        initial_state=state_name(problem) if config.training.one_state else None,
        states=outcome.states,
        best_trotter_cx_count=outcome.best_trotter_cx_count,
        iterations=trace.iterations,
        strategies=trace.strategies,
        snapshots=[_snapshot_report(simulator, snapshot) for snapshot in trace.snapshots],
        **figures,
        **_measured(outcome),
    )
    return report.model_copy(update={"target_fidelity": _target_fidelity(report, outcome, problem)})


def _horizon(simulator: Simulator, trained: TimedCircuit, error: float | None) -> Horizon | None:
    """The circuit's horizon, which with `until` ends at that time at the latest.

    `error` is then the worst error per qubit up to that time. If it is within the tolerance for the
    whole system too, no step needs to be simulated.
    """
    if (until := simulator.problem.until) is None:
        return simulator.horizon(trained)
    whole = Horizon(math.floor(until.steps), is_lower_bound=True)
    if error is not None and 1 - simulator.problem.fidelity_of(error) <= TOLERANCE:
        return whole
    if not isinstance(trained, Diagonalisation):
        return None
    found = simulator.horizon(trained)
    return found if found.step < whole.step else whole


def _measured(outcome: Outcome[TimedCircuit]) -> dict[str, Any]:
    """The fields of a cost that was measured from counts, if it was."""
    if outcome.measurement is None:
        return {}
    names = {
        "cost": "measured_cost",
        "error": "measured_cost_error",
        "upper_bound": "measured_cost_upper_bound",
    }
    return {names.get(name, name): value for name, value in vars(outcome.measurement).items()}


def _target_fidelity(
    report: TrainReport, outcome: Outcome[TimedCircuit], problem: Problem
) -> float | None:
    """The fidelity at the target's step or time: measured, or else as the bounds guarantee it."""
    if problem.until:
        return (
            None if report.error_per_qubit is None else problem.fidelity_of(report.error_per_qubit)
        )
    cost, target = certified_cost(report), problem.step_target
    if target is None or cost is None or report.trotter_error is None:
        return outcome.target_fidelity
    return bounds.fidelity_bound(cost, report.qubits, report.trotter_error, target.steps)


def _snapshot_report(simulator: Simulator, snapshot: Snapshot) -> SnapshotReport:
    fit = simulator.fit(snapshot.trained)
    errors = None if fit.eigenvalue_errors is None else list(fit.eigenvalue_errors)
    return SnapshotReport(
        mark=snapshot.mark,
        iteration=snapshot.iteration,
        cost=fit.cost,
        cx_count=count_cx(snapshot.trained.shape, simulator.problem.config.ansatz),
        eigenvalue_error=None if errors is None else sum(errors),
        eigenvalue_errors=errors,
    )


def _warnings(report: TrainReport, task: Task) -> Iterator[str]:
    trotter, learning = report.trotter_error_hs, report.learning_error_hs
    ends_early = report.horizon is not None and report.horizon < _LONG_HORIZON
    if report.until is not None:
        ends_early = ends_early and not report.converged
        yield from _missed_target(report, task.problem)
    if trotter and learning is not None and trotter > learning and ends_early:
        exact = ", or `method: exact`, which costs no gates" if report.backend == "exact" else ""
        yield (
            f"the Trotter error of one step ({report.trotter_error:.3g}) outweighs the learning "
            f"error: the circuit follows U, but follows exp(−iHt) for only {report.horizon} "
            f"steps. Use a higher `order`, more `substeps` or a smaller `dt`{exact}. If the terms "
            "act in turn, as kicks do, U itself is the dynamics: use `method: floquet`"
        )
    elif short := _short_horizon(report, task.problem):
        yield short
    if task.problem.is_periodic and 0 < (report.best_trotter_cx_count or 0) < report.cx_count:
        yield (
            f"up to `until` the repeated circuit is exact, and takes at most "
            f"{report.best_trotter_cx_count:,} CX gates, which is fewer than this one's"
        )
    if task.trace.marks:
        missed = ", ".join(f"{mark:g}" for mark in reversed(task.trace.marks))
        yield f"no snapshot at {missed}: training did not get that low"
    cap = task.problem.config.ansatz.max_cx
    if cap is not None and report.cx_count > cap:
        yield f"the circuit has {report.cx_count} CX gates, which is more than `max_cx`"


def _missed_target(report: TrainReport, problem: Problem) -> Iterator[str]:
    error, allowed = report.error_per_qubit, report.allowed_error_per_qubit or 0.0
    if error is None or error > allowed:
        found = "too large to tell" if error is None else f"{error:.2g}"
        cap = "raise `ansatz.max_cx`, " * (problem.config.ansatz.max_cx is not None)
        yield (
            f"the error per qubit up to time {report.until:g} is {found}, and the target allows "
            f"{allowed:.2g}; {cap}allow a larger error, or ask for a shorter time"
        )


def _short_horizon(report: TrainReport, problem: Problem) -> str | None:
    """A warning if the threshold was met, and yet the circuit fails before H has moved a state.

    A threshold judges one step. If dt is so short that a step does almost nothing, even the
    identity meets it.
    """
    spread, dt = problem.hamiltonian.deviation, report.evolution.dt
    if problem.is_periodic:
        return None
    if not report.converged or report.target or report.horizon in (None, FARTHEST) or not spread:
        return None
    assert report.horizon is not None
    period = math.tau / spread
    if report.horizon * dt >= period:
        return None
    mend, suited = (
        "Lower `training.threshold`, or give a `target`",
        automatic_dt(problem.hamiltonian),
    )
    if dt < suited / _SHORT_STEP:
        mend = f"The step is short for this H: set `evolution.dt: auto`, which is {suited:.3g}"
    return (
        "the threshold was met, but the horizon, "
        f"{describe_horizon(report.horizon, report.horizon_is_lower_bound, dt)}, is under one "
        f"period of H's motion (time {period:.3g}, which is 2π over the spread of its energies). "
        f"{mend}"
    )
