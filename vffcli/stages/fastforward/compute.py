"""Evolution to many times at fixed depth."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from vffcli import bounds
from vffcli.arrays import Arrays
from vffcli.circuits.gates import CX
from vffcli.circuits.lowering import lower
from vffcli.circuits.native import Native, count_gates
from vffcli.circuits.timed import TimedCircuit
from vffcli.circuits.trotter import baseline, order_name
from vffcli.config.backends import Exact
from vffcli.config.problem import Problem, product_string
from vffcli.config.sections import FastForward, steps_of_times
from vffcli.hamiltonians.observables import pauli_strings
from vffcli.matrices.step import StepMatrices
from vffcli.monitor import Monitor
from vffcli.representations.registry import load_circuit, registry_of
from vffcli.representations.simulator import Errors, Simulator, Trajectory
from vffcli.stages.fastforward.defaults import chosen_observables, chosen_steps, rounded_up
from vffcli.stages.fastforward.each_time import own_trajectory, shortest_circuits
from vffcli.stages.fastforward.horizons import (
    METHODS,
    ahead_from,
    missed_peak,
    or_nulls,
    read_horizons,
)
from vffcli.stages.fastforward.report import (
    FastForwardReport,
    Race,
    SnapshotRace,
    WholeSteps,
    times_of,
)
from vffcli.stages.fastforward.trajectories import smooth_curves, summed, with_echo, with_energy
from vffcli.stages.initial_state import state_warnings, with_circuit
from vffcli.stages.reports import Result, Values
from vffcli.stages.train.compute import read_snapshots
from vffcli.stages.train.report import TrainReport
from vffcli.stages.train.threshold import certified_cost
from vffcli.training.horizon import (
    Series,
    infidelities,
)

_NO_TROTTER = (
    "the fidelities of Trotter steps are left out, since this H is too large to simulate them; "
    "train.json has the length of an equally accurate Trotter circuit, `best_trotter_cx_count`"
)


def fastforward(
    problem: Problem, trained: Result[TrainReport], *, monitor: Monitor | None = None
) -> Result[FastForwardReport]:
    """Compare the circuit with U^N, with exp(−iHN·dt) and with the baselines, at each step N."""
    monitor = monitor or Monitor()
    config, training = problem.config, trained.report
    section, backend = config.fastforward or FastForward(), config.backend_for("fastforward")
    representation = registry_of(problem).for_stage("fastforward", training.representation)
    simulator, circuit = representation.simulator, load_circuit(trained.arrays)
    if problem.until:  # The checks before training could only foresee which route would win.
        representation.check("fastforward")
    steps, observables = chosen_steps(problem, training.representation), chosen_observables(problem)
    snapshots = read_snapshots(trained)
    dt, reached = config.evolution.dt, [math.ceil(count) for count in steps]
    shortest = None
    if section.circuit == "shortest":
        shortest = shortest_circuits(
            with_circuit(simulator, circuit), circuit, steps, monitor.progress
        )

    def sampled_race() -> Race:
        from vffcli.stages.fastforward.race import run_race

        return run_race(
            simulator, circuit, steps, observables,
            snapshots=snapshots, spent=training.shots_used, monitor=monitor, shortest=shortest,
        )  # fmt: skip

    if monitor.usage.is_dry_run and not isinstance(backend, Exact):
        sampled_race()  # It ends at its first job, and its price needs no noiseless figures.
    show = partial(monitor.progress.update, "fast-forwarding without noise", total=2)
    show(0, detail=f"the errors at {len(steps):,} times")
    errors, stepped = _errors(simulator, circuit, steps)
    show(1, detail=f"the observables at {len(steps):,} times")
    strings = simulator.trajectory(circuit, steps, pauli_strings(observables))
    if shortest is not None and isinstance(backend, Exact):
        strings = own_trajectory(strings, simulator, shortest, steps, pauli_strings(observables))
    trajectory = with_energy(summed(strings, observables, len(steps)), simulator, circuit, steps)
    trajectory = with_echo(trajectory, simulator, circuit, steps, observables, shortest)
    curves = smooth_curves(representation, circuit, steps, observables, training.horizon)
    if isinstance(backend, Exact):
        race = _noiseless_race(simulator, circuit, trajectory, steps, snapshots)
    else:
        race = sampled_race()

    whole = None
    if stepped is not None:
        whole = WholeSteps(
            steps=rounded_up(steps),
            cost=None if stepped.cost is None else list(stepped.cost),
            trotter_average_fidelity=or_nulls(stepped.trotter_average_fidelity, rounded_up(steps)),
            state_fidelity=race.baseline_fidelity,
            state_fidelity_error=race.baseline_fidelity_error,
        )
    judged, baselines = race.state_fidelity, race.baseline_fidelity
    kept: Sequence[Series | None] = race.snapshot_fidelity
    # The state's own fidelity is the judge where it alone is known of all that are compared.
    only_state = not errors.trotter_average_fidelity and any(baselines.get("trotter", ()))
    by_state = bool(shortest or (problem.until and only_state)) and any(judged["vff"])
    if isinstance(backend, Exact) and errors.average_fidelity is not None and not by_state:
        judged = {**judged, "vff": list(errors.average_fidelity)}
        if "trotter" in section.compare:
            averaged = (stepped or errors).trotter_average_fidelity
            baselines = {**baselines, "trotter": or_nulls(averaged, rounded_up(steps))}
        kept = [simulator.errors(one, steps).average_fidelity for one in snapshots]
    elif isinstance(backend, Exact) and errors.cost_uncertainty is not None:
        # The mean fidelity of a qubit stands in for the whole state's.
        judged = {**judged, "vff": or_nulls(infidelities(errors.cost), steps)}
    horizons, of_snapshots = read_horizons(
        steps, section.tolerance, errors.cost, {**judged, **baselines}, kept, whole,
        are_bounds=errors.are_bounds, is_exact=isinstance(backend, Exact) and not by_state,
    )  # fmt: skip
    # Only on the exact backend is this horizon judged by the same error as that of training.
    peaks = missed_peak(training, section, horizons) if isinstance(backend, Exact) else ()
    trotter = baseline(problem)
    report = FastForwardReport(
        warnings=[*state_warnings(problem), *race.warnings, *trajectory.warnings, *peaks],
        valid_for=training.valid_for,
        shots_used=race.shots_used,
        circuits_used=race.circuits_used,
        backend=backend.kind,
        dt=dt,
        tolerance=section.tolerance,
        steps=list(steps),
        times=list(steps_of_times(section.times, dt).values())
        if section.times
        else times_of(steps, dt),
        whole_steps=whole,
        cost=or_nulls(errors.cost, steps),
        average_fidelity=or_nulls(errors.average_fidelity, steps),
        worst_case_error=or_nulls(errors.worst_case_error, steps),
        errors_are_bounds=errors.are_bounds,
        trotter_average_fidelity=or_nulls(errors.trotter_average_fidelity, steps),
        **_bounds(training, steps),
        observables=race.observables,
        observables_error=race.observables_error or None,
        exact_observables={k: list(v) for k, v in trajectory.exact_observables.items()},
        **_estimates(errors, strings, trajectory),
        imbalance=_imbalance(problem, race.observables),
        exact_imbalance=_imbalance(problem, trajectory.exact_observables),
        state_fidelity={name: or_nulls(race.state_fidelity.get(name), steps) for name in METHODS},
        state_fidelity_error=None
        if race.state_fidelity_error is None
        else {**race.state_fidelity_error},
        **horizons,
        ahead_from_step=None if isinstance(backend, Exact) else ahead_from(steps, race),
        **race.further,
        **_lengths(training, shortest),
        routed_cx_count=race.routed_cx_count,
        routed_depth=race.routed_depth,
        trotter_cx_count=[trotter.counts(n).cx for n in reached],
        trotter_depth=[trotter.counts(n).depth for n in reached],
        trotter_order=order_name(problem),
        until=training.until,
        best_trotter_cx_count=None if problem.is_periodic else training.best_trotter_cx_count,
        qaqc_cx_count=None
        if (each := race.qaqc_cx_per_step) is None
        else [n * each for n in reached],
        snapshots=[
            SnapshotRace(
                mark=snapshot.mark,
                cost=snapshot.cost,
                state_fidelity=fidelities,
                **its_horizon,
            )
            for snapshot, fidelities, its_horizon in zip(
                training.snapshots, race.snapshot_fidelity, of_snapshots, strict=True
            )
        ],
    )
    if problem.until and isinstance(backend, Exact) and _lacks_trotter(report, section):
        monitor.progress.note(_NO_TROTTER)
    for warning in report.warnings:
        monitor.progress.warn(warning)
    return Result(report, _arrays(report) | curves)


def _lengths(training: TrainReport, shortest: Sequence[list[Native]] | None) -> dict[str, Any]:
    if shortest is None:
        return {"cx_count": training.cx_count, "depth": training.depth}
    lengths, depths = zip(*map(count_gates, shortest), strict=True)
    return {"cx_count": max(lengths), "depth": max(depths), "shortest_cx_count": list(lengths)}


def _lacks_trotter(report: FastForwardReport, section: FastForward) -> bool:
    return "trotter" in section.compare and report.trotter_horizon is None


def _errors(
    simulator: Simulator, circuit: TimedCircuit, steps: Sequence[float]
) -> tuple[Errors, Errors | None]:
    """The errors at the steps, and at those steps rounded up if some are fractions.

    A Trotter circuit has whole steps only, so what compares with one is found at the rounded steps.
    """
    errors, whole = simulator.errors(circuit, steps), rounded_up(steps)
    if whole == list(steps):
        return errors, None
    follows_trotter = simulator.problem.config.evolution.method == "trotter"
    if not (follows_trotter or errors.trotter_average_fidelity):
        return errors, Errors()
    stepped = simulator.errors(circuit, whole)
    errors = replace(errors, trotter_average_fidelity=_at(steps, stepped.trotter_average_fidelity))
    if follows_trotter:
        return replace(errors, cost=_at(steps, stepped.cost)), stepped
    return errors, replace(stepped, cost=None)


def _at(steps: Sequence[float], of_whole_steps: Series | None) -> Values:
    """Values at the steps, from a series at the steps rounded up. A fractional step gets None."""
    known: dict[float, float | None] = dict(
        zip(rounded_up(steps), of_whole_steps or (), strict=False)
    )
    return [known.get(count) for count in steps]


def _noiseless_race(
    simulator: Simulator,
    circuit: TimedCircuit,
    trajectory: Trajectory,
    steps: Sequence[float],
    snapshots: Sequence[TimedCircuit],
) -> Race:
    problem, whole = simulator.problem, rounded_up(steps)
    compare = (problem.config.fastforward or FastForward()).compare
    baselines = {}
    if "trotter" in compare:
        stepped = trajectory.trotter_fidelity
        if stepped and whole != list(steps):
            stepped = simulator.trajectory(circuit, whole, ()).trotter_fidelity
        baselines["trotter"] = or_nulls(stepped, whole)
    compiled_cx = None
    if "qaqc" in compare:
        from vffcli.stages.fastforward.qaqc import compile_qaqc

        matrices = StepMatrices(problem)
        gates = compile_qaqc(problem)
        baselines["qaqc"] = list(matrices.state_fidelity(matrices.circuit_levels(gates), whole))
        compiled_cx = sum(gate.axes == CX for gate in lower(gates))
    return Race(
        observables={label: list(series) for label, series in trajectory.observables.items()},
        observables_error={},
        state_fidelity={"vff": or_nulls(trajectory.fidelity, steps)}
        | {name: _at(steps, series) for name, series in baselines.items()},
        baseline_fidelity=baselines,
        state_fidelity_error=None,
        snapshot_fidelity=[
            or_nulls(simulator.trajectory(one, steps, ()).fidelity, steps) for one in snapshots
        ],
        qaqc_cx_per_step=compiled_cx,
        routed_cx_count=None,
        routed_depth=None,
        shots_used=0,
        circuits_used=0,
        warnings=[],
    )


def _bounds(training: TrainReport, steps: Sequence[float]) -> dict[str, Any]:
    """The report's fields for the paper's bounds, which follow from the cost of one step."""
    cost, trotter, qubits = certified_cost(training), training.trotter_error, training.qubits
    growth = fidelity = None
    whole = rounded_up(steps)  # The proofs go step by step.
    if cost is not None:
        growth = [bounds.cost_growth_bound(cost, qubits, n) for n in whole]
        if trotter is not None:
            fidelity = [bounds.fidelity_bound(cost, qubits, trotter, n) for n in whole]
    return {"cost_bound": _at(steps, growth), "fidelity_bound": _at(steps, fidelity)}


def _estimates(errors: Errors, strings: Trajectory, trajectory: Trajectory) -> dict[str, Any]:
    """The report's fields for figures that are estimated on windows or patches of a large H.

    The mean deviation is over the listed Pauli strings, since sums have scales of their own. Where
    only sums are listed, it is over their terms.
    """
    fields: dict[str, Any] = {
        "cost_uncertainty": errors.cost_uncertainty,
        "average_fidelity_uncertainty": errors.average_fidelity_uncertainty,
    }
    if errors.site_costs is not None:
        fields["site_cost"] = errors.site_costs.tolist()
    if trajectory.uncertainties and strings.observables:
        fields |= {
            "observables_uncertainty": trajectory.uncertainties,
            "exact_observables_uncertainty": trajectory.exact_uncertainties,
        }
        known = [label for label, series in strings.observables.items() if None not in series]
        if labels := [label for label in known if label in trajectory.observables] or known:
            ours, exact, our_spread, exact_spread = (
                np.array([series[label] for label in labels], dtype=float)
                for series in (
                    *(strings.observables, strings.exact_observables),
                    *(strings.uncertainties, strings.exact_uncertainties),
                )
            )
            fields["observable_deviation"] = np.abs(ours - exact).mean(0).tolist()
            fields["observable_deviation_uncertainty"] = (
                (our_spread + exact_spread).mean(0).tolist()
            )
    return fields


def _imbalance(problem: Problem, observables: Mapping[str, Series]) -> Values | None:
    """The mean of the one-qubit observables that start at ±1, each times that starting value."""
    if not (state := product_string(problem)):
        return None
    signs = {
        f"{'Z' if site in '01' else 'X'}{qubit}": 1 if site in "0+" else -1
        for qubit, site in enumerate(reversed(state))
    }
    rows = [sign * np.array(observables[k], float) for k, sign in signs.items() if k in observables]
    return [None if math.isnan(x) else x for x in np.mean(rows, 0).tolist()] if rows else None


def _arrays(report: FastForwardReport) -> Arrays:
    """The report's curves, with NaN for null. Observables are rows, ordered as their labels."""
    names = ("cost", "cost_bound", "average_fidelity", "fidelity_bound", "worst_case_error")
    curves: dict[str, Any] = {name: getattr(report, name) for name in names}
    curves |= {f"state_fidelity_{name}": values for name, values in report.state_fidelity.items()}
    further: tuple[str, ...] = (
        "cost_uncertainty",
        "site_cost",
        "observable_deviation",
        "imbalance",
    )
    further += ("average_fidelity_uncertainty",)
    curves |= {name: values for name in further if (values := getattr(report, name))}
    curves["times"] = [report.dt * n for n in report.steps]
    curves["observables"] = list(report.observables.values())
    for name in ("raw_observables", "trotter_observables", "raw_trotter_observables"):
        if by_label := getattr(report, name):
            curves[name] = list(by_label.values())
    curves["exact_observables"] = [report.exact_observables[label] for label in report.observables]
    return {
        "steps": np.array(report.steps, dtype=float if report.whole_steps else np.int64),
        "observable_labels": np.array(list(report.observables), dtype=str),
        **{name: np.array(values, dtype=float) for name, values in curves.items()},
    }
