"""Evolution to many times at fixed depth."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from vffcli import bounds
from vffcli.arrays import Arrays
from vffcli.backends.dense.simulator import DenseSimulator
from vffcli.backends.simulator import Series, Simulator, Trajectory
from vffcli.circuits.baseline import compile_step
from vffcli.circuits.diagonalisation import Diagonalisation
from vffcli.circuits.gates import CX
from vffcli.circuits.lowering import lower
from vffcli.circuits.native import count_gates
from vffcli.config.backends import Exact
from vffcli.config.problem import Problem
from vffcli.config.sections import FastForward
from vffcli.monitor import Monitor
from vffcli.stages.defaults import chosen_observables, chosen_steps
from vffcli.stages.horizons import Horizon, horizon, infidelities, ratio
from vffcli.stages.reports import FastForwardReport, Race, SnapshotRace, TrainReport, Values
from vffcli.stages.results import Result
from vffcli.stages.routes import simulator_for
from vffcli.stages.threshold import certified_cost
from vffcli.stages.train import read_snapshots


def fastforward(
    problem: Problem, trained: Result[TrainReport], *, monitor: Monitor | None = None
) -> Result[FastForwardReport]:
    """Compare W·D(Nγ)·W† with U^N, with exp(−iHN·dt) and with the baselines, at each step N."""
    monitor = monitor or Monitor()
    config, training = problem.config, trained.report
    section, backend = config.fastforward or FastForward(), config.backend_for("fastforward")
    simulator, circuit = (
        simulator_for(problem, "fastforward"),
        Diagonalisation.from_arrays(trained.arrays),
    )
    steps, observables = chosen_steps(problem), chosen_observables(problem)
    snapshots = read_snapshots(trained)
    monitor.progress.update("fastforward", 0, detail=f"{len(steps)} steps")
    errors = simulator.errors(circuit, steps)
    trajectory = simulator.trajectory(circuit, steps, observables)
    if isinstance(backend, Exact):
        race = _noiseless_race(problem, simulator, trajectory, steps, snapshots)
    else:
        from vffcli.stages.race import run_race

        race = run_race(
            problem, circuit, steps, observables,
            snapshots=snapshots, spent=training.shots_used, monitor=monitor,
        )  # fmt: skip

    def reach(fidelities: Series | None) -> Horizon:
        return horizon(steps, infidelities(fidelities), section.tolerance)

    horizons = {name: reach(race.state_fidelity.get(name)) for name in ("vff", "trotter", "qaqc")}
    kept = [reach(fidelities) for fidelities in race.snapshot_fidelity]
    if isinstance(backend, Exact) and errors.average_fidelity is not None:
        horizons["vff"] = reach(errors.average_fidelity)
        if "trotter" in section.compare:
            horizons["trotter"] = reach(errors.trotter_average_fidelity)
        kept = [reach(simulator.errors(one, steps).average_fidelity) for one in snapshots]
    one_step = count_gates(compile_step(problem.hamiltonian, config.evolution))
    noiseless: dict[str, Any] = {name: _filled(one, steps) for name, one in vars(errors).items()}
    report = FastForwardReport(
        warnings=race.warnings,
        valid_for=training.valid_for,
        shots_used=race.shots_used,
        circuits_used=race.circuits_used,
        backend=backend.kind,
        dt=config.evolution.dt,
        tolerance=section.tolerance,
        steps=steps,
        **noiseless,
        **_bounds(training, steps),
        observables=race.observables,
        observables_error=race.observables_error or None,
        exact_observables={k: list(v) for k, v in trajectory.exact_observables.items()},
        state_fidelity={name: _filled(race.state_fidelity.get(name), steps) for name in horizons},
        state_fidelity_error=None
        if race.state_fidelity_error is None
        else {**race.state_fidelity_error},
        **_fields("cost_", horizon(steps, errors.cost, section.tolerance)),
        **_fields("", horizons["vff"]),
        **_fields("trotter_", horizons["trotter"]),
        **_fields("qaqc_", horizons["qaqc"]),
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
                **_fields("", reached),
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
        from vffcli.training.qaqc import compile_qaqc

        dense = simulator if isinstance(simulator, DenseSimulator) else DenseSimulator(problem)
        gates = compile_qaqc(problem)
        fidelities["qaqc"] = list(dense.state_fidelity(dense.circuit_levels(gates), steps))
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


def _fields(prefix: str, reached: Horizon) -> dict[str, Any]:
    name = f"{prefix}horizon"
    return {name: reached.step, f"{name}_is_lower_bound": reached.is_lower_bound}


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
