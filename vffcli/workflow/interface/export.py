"""A trained circuit for other tools, with what its user should know of it."""

import math
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from vffcli.circuits.control import controlled_gates
from vffcli.circuits.export import QISKIT_SMALLEST, Export
from vffcli.circuits.native import Native, bound_natives, renamed, u_phase
from vffcli.circuits.timed import Phase, TimedCircuit
from vffcli.config.loading import read_source, resolve
from vffcli.config.period import check_whole_periods
from vffcli.config.problem import Eigenstate, Problem
from vffcli.config.sections import steps_of_times
from vffcli.config.stored import state_file
from vffcli.devices.evolution import prepare_state
from vffcli.errors import InputError
from vffcli.matrices.states import state_name
from vffcli.monitor import Progress
from vffcli.representations.protocol import FixedTime
from vffcli.representations.registry import registry_of
from vffcli.representations.simulator import Simulator
from vffcli.resources import blas_threads
from vffcli.stages.initial_state import check_state, state_warnings, with_circuit
from vffcli.stages.shortest import preparation_phase
from vffcli.stages.train.report import TrainReport
from vffcli.store.folder import CONFIG, RunFolder
from vffcli.store.results import read_circuit, read_result
from vffcli.training.horizon import TOLERANCE, describe_horizon

_FROM_ZEROS = "It starts from all zeros, and"
_UNKNOWN_PHASE = (
    "The global phase of this circuit is not known, since it is too large to simulate. The export "
    "without `shortest` has it."
)


def export_run(
    path: Path,
    progress: Progress,
    *,
    steps: float | None,
    format: str,
    shortest: bool = False,
    with_state: bool = False,
    controlled: bool = False,
) -> bytes:
    """The circuit at N = `steps`, or with time as a free parameter."""
    folder = trained_run(path)
    report: TrainReport = read_result(folder, "train").report
    problem, trained = resolve(read_source(folder.path / CONFIG)), read_circuit(folder)
    export, warnings = prepare_export(
        problem, report, trained, steps,
        format=format, shortest=shortest, with_state=with_state, controlled=controlled,
    )  # fmt: skip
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
    controlled: bool = False,
) -> tuple[Export, list[str]]:
    """The gates with their global phase and their notes, and the warnings among those."""
    dt = report.evolution.dt
    steps = checked_steps(problem, trained, steps)
    simulator = registry_of(problem).for_stage("train", report.representation).simulator
    phase, preparation = whole_phase(simulator, trained), None
    if with_state:
        check_state(problem, needs_circuit=True)
        preparation = prepare_state(with_circuit(simulator, trained))
    prepared = 0.0 if preparation is None else preparation_phase(simulator, preparation)
    found = FixedTime([], phase=0.0)
    if controlled:
        gates, phase = controlled_gates(
            trained, phase, any_pairs=problem.config.ansatz.joins_any_pairs
        )
        if shortest:
            gates, phase = _shortest_controlled(gates, phase, trained.qubits + 1, steps or 0.0)
        gates = renamed(preparation or (), range(1, trained.qubits + 1)) + gates
    elif shortest:
        from vffcli.stages.shortest import shortest_circuit

        assert steps is not None
        offset = problem.hamiltonian.offset * dt
        found = shortest_circuit(problem, trained, steps, preparation, phase=phase.plus(0, offset))
        gates, phase = found.gates, Phase(found.phase or 0.0, -offset)
    else:
        gates = [*(preparation or ()), *trained.gates()]

    notes = [_horizon_note(report) if report.until is None else _until_note(report, trained)]
    if found.error:
        estimated = "" if found.error.uncertainty is None else "estimated at "
        notes = [f"At this time, the error per qubit is {estimated}{found.error.value:.2g}."]
    if steps is None and problem.is_periodic:
        notes.append(f"It holds after whole periods only: `time` must be a multiple of {dt:.15g}.")
    if controlled:
        notes.append("Qubit 0 is the control, and qubit k of H is qubit k + 1.")
    if with_state:
        starts = "H's qubits start from all zeros, and it" if controlled else _FROM_ZEROS
        notes.append(f"{starts} evolves the state {_state(problem)}.")
    if found.is_exact:
        source = "the period" if problem.is_periodic else "H"
        notes.append(
            f"These gates come from {source} and not from training, so they are exact at any time."
        )
    warnings = [] if found.is_exact else list(doubts(report, problem, steps, with_state=with_state))
    if with_state:
        warnings += (f"{doubt[0].upper()}{doubt[1:]}." for doubt in state_warnings(problem))
    if found.phase is None:
        warnings.append(_UNKNOWN_PHASE)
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
    if found.error:
        figures["error_per_qubit"] = found.error.value
    name, qubits = problem.config.name, report.qubits + controlled
    phase = Phase() if found.phase is None else phase.plus(prepared)
    export = Export(gates, qubits, steps, dt, name, notes + warnings, figures, phase)
    return replace(export, last_step=trained.last_step), warnings


def checked_steps(problem: Problem, trained: TimedCircuit, steps: float | None) -> float | None:
    """Refuse a time at which the circuit means nothing."""
    dt = problem.config.evolution.dt
    if steps is not None and abs(steps) > trained.last_step * (1 + 1e-12):
        raise InputError(
            "this circuit holds only up to `training.target.until`, time "
            f"{trained.last_step * dt:g} (step {trained.last_step:,.6g}), and was asked for time "
            f"{steps * dt:.6g}. Train again with a later `until`."
        )
    if steps is not None and problem.is_periodic:
        (steps,) = steps_of_times([steps], 1.0)
        check_whole_periods(steps, dt, None)
    return steps


def whole_phase(simulator: Simulator, trained: TimedCircuit) -> Phase:
    """The φ(N) for which exp(iφ)·V(N) follows exp(−iHN·dt), including the constant term of H."""
    problem = simulator.problem
    constant = problem.hamiltonian.offset * problem.config.evolution.dt
    with blas_threads(1):
        return trained.phase.plus(per_step=simulator.missing_phase(trained) - constant)


def _shortest_controlled(
    gates: list[Native], phase: Phase, qubits: int, steps: float
) -> tuple[list[Native], Phase]:
    from vffcli.stages.shortest import rewritten

    if steps == 0:
        return [], Phase()
    bound = bound_natives(gates, steps)
    lost = phase.at(steps) + u_phase(gates) - u_phase(bound)
    found = rewritten(FixedTime(bound, phase=lost), qubits)
    return found.gates, Phase(found.phase or 0.0)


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


def doubts(
    report: TrainReport, problem: Problem, steps: float | None, *, with_state: bool = False
) -> Iterator[str]:
    """Whatever puts the trained circuit's accuracy at so many steps in doubt."""
    if report.valid_for != "all states" and not with_state:
        yield f"This circuit holds for one initial state only: {_state(problem)}."
    if not report.converged:
        goal = "threshold" if report.until is None else "target"
        yield f"The training of this circuit did not reach its {goal}."
    if problem.until:
        if report.one_state and steps is not None and steps < 0:
            yield "The circuit's accuracy on its state was checked forwards in time only."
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
