"""Evolution to many times at fixed depth."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from vffcli import bounds
from vffcli.arrays import Arrays
from vffcli.circuits.diagonalisation import Diagonalisation
from vffcli.circuits.gates import CX
from vffcli.circuits.lowering import lower
from vffcli.circuits.native import count_gates
from vffcli.circuits.trotter import compile_step
from vffcli.config.backends import Exact
from vffcli.config.problem import Problem
from vffcli.config.sections import FastForward
from vffcli.matrices.step import StepMatrices
from vffcli.monitor import Monitor
from vffcli.representations.registry import registry_of
from vffcli.representations.simulator import Simulator, Trajectory
from vffcli.stages.defaults import chosen_observables, chosen_steps
from vffcli.stages.reports import FastForwardReport, Race, Result, SnapshotRace, TrainReport, Values
from vffcli.stages.threshold import certified_cost
from vffcli.stages.train import read_snapshots
from vffcli.training.horizon import (
    Horizon,
    Series,
    horizon_fields,
    infidelities,
    listed_horizon,
    ratio,
)


def fastforward(
    problem: Problem, trained: Result[TrainReport], *, monitor: Monitor | None = None
) -> Result[FastForwardReport]:
    """Compare W·D(Nγ)·W† with U^N, with exp(−iHN·dt) and with the baselines, at each step N."""
    monitor = monitor or Monitor()
    config, training = problem.config, trained.report
    section, backend = config.fastforward or FastForward(), config.backend_for("fastforward")
    simulator = registry_of(problem).for_stage("fastforward", training.representation).simulator
    circuit = Diagonalisation.from_arrays(trained.arrays)
    steps, observables = chosen_steps(problem, training.representation), chosen_observables(problem)
    snapshots = read_snapshots(trained)
    monitor.progress.update("fastforward", 0, detail=f"{len(steps)} steps")
    errors = simulator.errors(circuit, steps)
    trajectory = simulator.trajectory(circuit, steps, observables)
    if isinstance(backend, Exact):
        race = _noiseless_race(problem, simulator, trajectory, steps, snapshots)
    else:
        from vffcli.stages.race import run_race

        race = run_race(
            simulator, circuit, steps, observables,
            snapshots=snapshots, spent=training.shots_used, monitor=monitor,
        )  # fmt: skip

    def reach(fidelities: Series | None) -> Horizon | None:
        return listed_horizon(steps, infidelities(fidelities), section.tolerance)

    horizons = {name: reach(race.state_fidelity.get(name)) for name in ("vff", "trotter", "qaqc")}
    kept = [reach(fidelities) for fidelities in race.snapshot_fidelity]
    if isinstance(backend, Exact) and errors.average_fidelity is not None:
        horizons["vff"] = reach(errors.average_fidelity)
        if "trotter" in section.compare:
            horizons["trotter"] = reach(errors.trotter_average_fidelity)
        kept = [reach(simulator.errors(one, steps).average_fidelity) for one in snapshots]
    one_step = count_gates(compile_step(problem.hamiltonian, config.evolution))
    cost_horizon = listed_horizon(steps, errors.cost, section.tolerance)
    if errors.are_bounds:
        cost_horizon = cost_horizon and cost_horizon._replace(is_lower_bound=True)
        if horizons["vff"] and isinstance(backend, Exact):
            horizons["vff"] = horizons["vff"]._replace(is_lower_bound=True)
    report = FastForwardReport(
        warnings=[*race.warnings, *trajectory.warnings],
        valid_for=training.valid_for,
        shots_used=race.shots_used,
        circuits_used=race.circuits_used,
        backend=backend.kind,
        dt=config.evolution.dt,
        tolerance=section.tolerance,
        steps=steps,
        cost=_filled(errors.cost, steps),
        average_fidelity=_filled(errors.average_fidelity, steps),
        worst_case_error=_filled(errors.worst_case_error, steps),
        errors_are_bounds=errors.are_bounds,
        trotter_average_fidelity=_filled(errors.trotter_average_fidelity, steps),
        **_bounds(training, steps),
        observables=race.observables,
        observables_error=race.observables_error or None,
        exact_observables={k: list(v) for k, v in trajectory.exact_observables.items()},
        state_fidelity={name: _filled(race.state_fidelity.get(name), steps) for name in horizons},
        state_fidelity_error=None
        if race.state_fidelity_error is None
        else {**race.state_fidelity_error},
        **horizon_fields("cost_", cost_horizon),
        **horizon_fields("", horizons["vff"]),
        **horizon_fields("trotter_", horizons["trotter"]),
        **horizon_fields("qaqc_", horizons["qaqc"]),
        fast_forward_ratio=ratio(horizons["vff"], horizons["trotter"]),
        cx_count=training.cx_count,
        depth=training.depth,
        routed_cx_count=race.routed_cx_count,
        routed_depth=race.routed_depth,
        trotter_cx_count=[n * one_step.cx for n in steps],
        trotter_depth=[n * one_step.depth for n in steps],
        qaqc_cx_count=None
        if (each := race.qaqc_cx_per_step) is None
        else [n * each for n in steps],
        snapshots=[
            SnapshotRace(
                mark=snapshot.mark,
                cost=snapshot.cost,
                state_fidelity=fidelities,
                fast_forward_ratio=ratio(reached, horizons["trotter"]),
                **horizon_fields("", reached),
            )
            for snapshot, fidelities, reached in zip(
                training.snapshots, race.snapshot_fidelity, kept, strict=True
            )
        ],
    )
    for warning in report.warnings:
        monitor.progress.warn(warning)
    return Result(report, _arrays(report))


def _noiseless_race(
    problem: Problem,
    simulator: Simulator,
    trajectory: Trajectory,
    steps: list[int],
    snapshots: Sequence[Diagonalisation],
) -> Race:
    compare = (problem.config.fastforward or FastForward()).compare
    fidelities = {"vff": _filled(trajectory.fidelity, steps)}
    if "trotter" in compare:
        fidelities["trotter"] = _filled(trajectory.trotter_fidelity, steps)
    compiled_cx = None
    if "qaqc" in compare:
        from vffcli.stages.qaqc import compile_qaqc

        matrices = StepMatrices(problem)
        gates = compile_qaqc(problem)
        fidelities["qaqc"] = list(matrices.state_fidelity(matrices.circuit_levels(gates), steps))
        compiled_cx = sum(gate.axes == CX for gate in lower(gates))
    return Race(
        observables={label: list(series) for label, series in trajectory.observables.items()},
        observables_error={},
        state_fidelity=fidelities,
        state_fidelity_error=None,
        snapshot_fidelity=[
            _filled(simulator.trajectory(one, steps, ()).fidelity, steps) for one in snapshots
        ],
        qaqc_cx_per_step=compiled_cx,
        routed_cx_count=None,
        routed_depth=None,
        shots_used=0,
        circuits_used=0,
        warnings=[],
    )


def _bounds(training: TrainReport, steps: list[int]) -> dict[str, Any]:
    cost, trotter, qubits = certified_cost(training), training.trotter_error, training.qubits
    growth = fidelity = None
    if cost is not None:
        growth = [bounds.cost_growth_bound(cost, qubits, n) for n in steps]
        if trotter is not None:
            fidelity = [bounds.fidelity_bound(cost, qubits, trotter, n) for n in steps]
    return {"cost_bound": _filled(growth, steps), "fidelity_bound": _filled(fidelity, steps)}


def _filled(series: Series | None, steps: list[int]) -> Values:
    return [None] * len(steps) if series is None else list(series)


def _arrays(report: FastForwardReport) -> Arrays:
    """The report's curves, with NaN for null. Observables are rows, ordered as their labels."""
    names = ("cost", "cost_bound", "average_fidelity", "fidelity_bound", "worst_case_error")
    curves: dict[str, Any] = {name: getattr(report, name) for name in names}
    curves |= {f"state_fidelity_{name}": values for name, values in report.state_fidelity.items()}
    curves["times"] = [report.dt * n for n in report.steps]
    curves["observables"] = list(report.observables.values())
    curves["exact_observables"] = [report.exact_observables[label] for label in report.observables]
    return {
        "steps": np.array(report.steps, dtype=np.int64),
        "observable_labels": np.array(list(report.observables), dtype=str),
        **{name: np.array(values, dtype=float) for name, values in curves.items()},
    }
