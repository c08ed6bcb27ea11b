"""A trained circuit for other tools, with what its user should know of it."""

import math
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from vffcli.circuits.export import QISKIT_SMALLEST, Export
from vffcli.circuits.timed import TimedCircuit
from vffcli.config.loading import read_source, resolve
from vffcli.config.period import check_whole_periods
from vffcli.config.problem import Eigenstate, Problem
from vffcli.config.resolved import state_file
from vffcli.config.sections import steps_of_times
from vffcli.devices.preparation import prepare_state
from vffcli.errors import InputError
from vffcli.matrices.states import state_name
from vffcli.monitor import Progress
from vffcli.representations.registry import registry_of
from vffcli.stages.initial_state import check_state, state_warnings, with_circuit
from vffcli.stages.train.report import TrainReport
from vffcli.store.folder import CONFIG, RunFolder
from vffcli.store.results import read_circuit, read_result
from vffcli.training.horizon import TOLERANCE, describe_horizon


def export_run(
    path: Path,
    progress: Progress,
    *,
    steps: float | None,
    format: str,
    shortest: bool = False,
    with_state: bool = False,
) -> bytes:
    """The circuit at N = `steps`, or with time as a free parameter."""
    folder = trained_run(path)
    report: TrainReport = read_result(folder, "train").report
    problem, trained = resolve(read_source(folder.path / CONFIG)), read_circuit(folder)
    export, warnings = prepare_export(
        problem, report, trained, steps, format=format, shortest=shortest, with_state=with_state
    )
    content = export.to_bytes(format)
    for warning in warnings:
        progress.warn(warning)
    return content


def prepare_export(
    problem: Problem,
    report: TrainReport,
    trained: TimedCircuit,
    steps: float | None,
    *,
    format: str = "qpy",
    shortest: bool = False,
    with_state: bool = False,
) -> tuple[Export, list[str]]:
    """The gates with their notes, and the warnings among those."""
    dt, is_exact, own_error = report.evolution.dt, False, None
    if steps is not None and abs(steps) > trained.last_step * (1 + 1e-12):
        raise InputError(
            f"this circuit holds only up to `training.target.until`, time {report.until:g} (step "
            f"{trained.last_step:,.6g}), and was asked for time {steps * dt:.6g}. Train again with "
            "a later `until`."
        )
    if steps is not None and problem.is_periodic:
        (steps,) = steps_of_times([steps], 1.0)
        check_whole_periods(steps, dt, None)
    preparation = None
    if with_state:
        check_state(problem, needs_circuit=True)
        simulator = registry_of(problem).for_stage("train", report.representation).simulator
        preparation = prepare_state(with_circuit(simulator, trained))
    if shortest:
        from vffcli.stages.shortest import shortest_circuit

        assert steps is not None
        gates, is_exact, _, own_error = shortest_circuit(problem, trained, steps, preparation)
    else:
        gates = [*(preparation or ()), *trained.gates()]

    notes = [_horizon_note(report) if report.until is None else _until_note(report, trained)]
    if own_error:
        estimated = "" if own_error.uncertainty is None else "estimated at "
        notes = [f"At this time, the error per qubit is {estimated}{own_error.value:.2g}."]
    if steps is None and problem.is_periodic:
        notes.append(f"It holds after whole periods only: `time` must be a multiple of {dt:.15g}.")
    if with_state:
        notes.append(f"It starts from all zeros, and evolves the state {_state(problem)}.")
    if is_exact:
        source = "the period" if problem.is_periodic else "H"
        notes.append(
            f"These gates come from {source} and not from training, so they are exact at any time."
        )
    warnings = [] if is_exact else list(_warnings(report, problem, steps, with_state=with_state))
    if with_state:
        warnings += (f"{doubt[0].upper()}{doubt[1:]}." for doubt in state_warnings(problem))
    if steps is None and format == "qasm3" and dt < QISKIT_SMALLEST:
        warnings.append(
            "Qiskit binds a `time` under 2e-15 wrongly when it reads OpenQASM 3. For Qiskit, use "
            "--format qpy or give --steps."
        )
    figures = {
        "horizon": report.horizon,
        "horizon_time": None if report.horizon is None else report.horizon * dt,
        "horizon_is_lower_bound": report.horizon_is_lower_bound,
    }
    if report.until is not None:
        figures |= {"until": report.until, "error_per_qubit": report.error_per_qubit}
    if own_error:
        figures["error_per_qubit"] = own_error.value
    export = Export(gates, report.qubits, steps, dt, problem.config.name, notes + warnings, figures)
    if not shortest:
        export = replace(export, phase=trained.phase, last_step=trained.last_step)
    return export, warnings


def trained_run(path: Path) -> RunFolder:
    folder = RunFolder.existing(path)
    if points := folder.points():
        raise InputError(
            "this is a sweep or grid, with one circuit for each point. Choose one of them, such "
            f"as {next(iter(points.values())).path}.",
            file=str(path),
        )
    if "train" not in folder.stages():
        raise InputError("training is not finished. Run its command again.", file=str(path))
    return folder


def _reach(report: TrainReport) -> str:
    assert report.horizon is not None
    reach = report.horizon, report.horizon_is_lower_bound, report.evolution.dt
    return describe_horizon(*reach, is_estimate=report.cost_uncertainty is not None)


def _horizon_note(report: TrainReport) -> str:
    if report.horizon is None:
        return "The horizon of the trained circuit is not known."
    # An estimated horizon is that of the local cost, and the whole state goes wrong sooner.
    error = f"{TOLERANCE:g}{' on each qubit' * (report.cost_uncertainty is not None)}"
    return f"The horizon of the trained circuit, for an error of {error}, is {_reach(report)}."


def _until_note(report: TrainReport, trained: TimedCircuit) -> str:
    error = "not known" if report.error_per_qubit is None else f"{report.error_per_qubit:.2g}"
    if report.error_per_qubit_uncertainty is not None:
        error = f"estimated at {error}"
    later = "" if math.isinf(trained.last_step) else " At later times its angles mean nothing."
    error = "at most " * report.error_per_qubit_is_bound + error
    return f"Up to time {report.until:g}, the trained circuit's error per qubit is {error}.{later}"


def _warnings(
    report: TrainReport, problem: Problem, steps: float | None, *, with_state: bool
) -> Iterator[str]:
    if report.valid_for != "all states" and not with_state:
        yield f"This circuit holds for one initial state only: {_state(problem)}."
    if not report.converged:
        goal = "threshold" if report.until is None else "target"
        yield f"The training of this circuit did not reach its {goal}."
    if problem.until:
        if steps is not None and not problem.until.allows(steps):
            yield (
                f"Step {steps:,.15g} is past `training.target.until`, time {report.until:g}. The "
                "circuit's accuracy there was not checked."
            )
    elif steps is not None and report.horizon is not None and abs(steps) > report.horizon:
        reach = _reach(report)
        mend = "train for this step with `training.target`"
        if report.cost_uncertainty is not None:
            mend = "allow more gates with `ansatz.max_cx`"
        doubt = (
            "Its accuracy there is not known."
            if report.horizon_is_lower_bound
            else f"Its error passes 1% there. Export fewer steps, or {mend}."
        )
        yield f"Step {steps:,.15g} is past this circuit's horizon of {reach}. {doubt}"
    yield from (f"From its training: {warning}." for warning in report.warnings)


def _state(problem: Problem) -> str:
    if isinstance(problem.initial_state, str | Eigenstate):
        return state_name(problem)
    return f"the run's {state_file(problem.initial_state)}"
