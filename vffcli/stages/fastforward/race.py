"""The sampled half of `fastforward`: VFF against repeated steps, on one backend."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from vffcli import limits
from vffcli.arrays import Reals
from vffcli.circuits.lowering import lower
from vffcli.circuits.native import Native, count_gates, merge, to_qiskit
from vffcli.circuits.timed import TimedCircuit
from vffcli.circuits.trotter import RepeatedStep, baseline
from vffcli.config.backends import Aer, Exact, Ibm
from vffcli.config.problem import Problem
from vffcli.config.sections import FastForward
from vffcli.devices.aer import AerMachine
from vffcli.devices.backends import check_device, open_device
from vffcli.devices.cost import Circuits, Request, ShotsExhausted
from vffcli.devices.device import Device
from vffcli.devices.echo import MeasuredEcho
from vffcli.devices.evolution import Evolution, forwarded, prepare_state, repeated
from vffcli.devices.fidelity import Fidelity, FidelityEstimator, MeasuredFidelity, SimulatedFidelity
from vffcli.devices.mitigation.measure import MitigatedObservables
from vffcli.devices.observables import Estimate, Observables, Observed, group_observables
from vffcli.errors import InputError
from vffcli.hamiltonians.observables import ECHO, Observable
from vffcli.monitor import Monitor
from vffcli.representations.simulator import Simulator
from vffcli.stages.baselines import Baseline, follow_baseline
from vffcli.stages.fastforward.defaults import chosen_observables, chosen_steps, rounded_up
from vffcli.stages.fastforward.qaqc import compile_qaqc
from vffcli.stages.fastforward.report import Race
from vffcli.stages.initial_state import check_state, with_circuit
from vffcli.stages.reports import Values, baseline_name, method_names


def run_race(
    simulator: Simulator,
    trained: TimedCircuit,
    steps: Sequence[float],
    observables: Sequence[Observable],
    *,
    snapshots: Sequence[TimedCircuit],
    spent: int,
    monitor: Monitor,
    shortest: Sequence[list[Native]] | None = None,
) -> Race:
    """Sample the observables under VFF, and find each method's fidelity with the exact state.

    `steps` ascend. Every circuit begins with the gates that prepare ψ₀, and their noise.
    Baselines take whole steps only, so for them a fraction is rounded up. `shortest` has the
    circuits to run in place of the trained one: for each step, one that starts from all zeros.
    """
    problem, labels = with_circuit(simulator, trained), [one.label for one in observables]
    has_echo, observables = ECHO in observables, [one for one in observables if one != ECHO]
    config, qubits, backend = problem.config, problem.hamiltonian.qubits, _backend(problem)
    section = config.fastforward or FastForward()
    whole, listed = rounded_up(steps), [int(count) for count in steps if count == int(count)]
    with open_device(
        backend, seed=config.seed, purpose="fastforward", monitor=monitor, spent=spent
    ) as device:
        rivals = {name: Baseline(device, _step(problem, name), qubits) for name in section.compare}
        evolutions: list[Evolution] = [(to_qiskit(one, qubits), None) for one in shortest or ()]
        if shortest:
            first = longest = to_qiskit(max(shortest, key=count_gates), qubits)
        else:
            evolutions = [forwarded(prepare_state(problem), trained, steps)]
            first, longest = evolutions[0][0], trained.bound_circuit(1)
        device.lay_out(first, *(to_qiskit(rival.step.gates, qubits) for rival in rivals.values()))
        fixed = device.compile(longest.measure_all(inplace=False))
        ours = (
            MitigatedObservables(
                problem,
                device,
                evolutions,
                observables,
                follows_trotter=config.evolution.method == "trotter",
            )
            if shortest
            else _vff_observables(problem, device, trained, steps, observables)
        )
        echo = None
        if has_echo:
            preparation = prepare_state(problem)
            echoed = evolutions if shortest else [forwarded(preparation, trained, [0, *steps])]
            echo = MeasuredEcho(device, preparation, echoed)
        observed = rivals.get("trotter") if backend.mitigation and ours.batch else None
        observed = observed if observed and observed.worth_observing(listed) else None
        needed: list[Request] = [
            [device.circuits(p, 1 if v is None else len(v)) for p, v in ours.batch]
        ]
        if echo:
            needed.append([device.circuits(p, 1 if v is None else len(v)) for p, v in echo.batch])
        optional: list[Request] = []
        if _overlaps(problem):
            general = prepare_state(replace(problem, initial_state="random"))
            undoing = Baseline(device, RepeatedStep(general), qubits).step_seconds
            overlap = Circuits(len(steps), device.circuits(fixed).shot_seconds + undoing)
            needed += [[overlap]] * (1 + len(snapshots))
            optional += [r for one in rivals.values() for r in one.overlap_requests(whole, undoing)]
        if observed:
            optional.append(_trotter_request(problem, observed, listed, observables))
        device.announce(fixed, needed, optional)
        show = partial(monitor.progress.update, "running circuits", total=2 + len(rivals))
        show(0, detail=f"measuring the observables at {len(steps):,} times")
        measured = ours.measure()
        if echo:
            measured = _joined(measured, echo.measure(), labels)

        show(1, detail="finding the fidelity of VFF")
        estimator = _fidelity_estimator(problem, simulator, device)
        kept: list[list[Evolution]] = [
            [forwarded(prepare_state(problem), one, steps)] for one in snapshots
        ]
        vff, *earlier = (
            estimator.evolved(each, steps) if estimator else {} for each in (evolutions, *kept)
        )
        found, warnings = {"vff": vff}, _caveats(problem, vff, steps)
        for done, (name, rival) in enumerate(rivals.items(), start=2):
            show(done, detail=f"finding the fidelity of repeated {name} steps")
            found[name] = {}
            if estimator and vff:
                found[name], obstacle = follow_baseline(
                    estimator, rival.step, whole, qubits=qubits, tolerance=section.tolerance
                )
                if obstacle:
                    lost = next(count for count in whole if count not in found[name])
                    warnings.append(
                        f"the fidelity of {name} is null from step {lost:,} on, although it was "
                        f"not seen to decay: {obstacle}"
                    )
        mitigation: dict[str, Any] = {}
        if isinstance(ours, MitigatedObservables) and backend.mitigation:
            warnings += _remarks(ours, measured, backend, monitor)
            mitigation = _fields("raw_observables", measured.raw, steps)
            mitigation["mitigation"] = {"vff": measured.methods}
        if observed:
            repeated, method = (
                baseline_name(problem.is_periodic),
                method_names(problem.is_periodic)["trotter"],
            )
            show(1 + len(rivals), detail=f"measuring the observables after {repeated}")
            last = max(listed[0], *found["trotter"] or listed)
            chosen = observed.worth_observing([n for n in listed if n <= last])
            try:
                theirs = _trotter_observables(problem, observed, chosen, observables).measure()
            except ShotsExhausted as error:
                warnings.append(f"{method}'s observables are null: they would pass {error.limit}")
            else:
                warnings += [f"for {method}, {warning}" for warning in theirs.warnings]
                mitigation |= _fields("trotter_observables", theirs.estimates, steps, chosen)
                mitigation |= _fields("raw_trotter_observables", theirs.raw, steps, chosen)
                mitigation["mitigation"]["trotter"] = theirs.methods
        routed: dict[str, Any] = {}
        if properties := device.machine.properties:
            routed = {f"routed_{k}_cx_count": v.routed_cx_counts(steps) for k, v in rivals.items()}
            routed["expected_fidelity"] = properties.expected_fidelity(fixed.compiled)
    errors = {name: _series(series, steps, errors=True) for name, series in found.items()}
    estimates = measured.estimates if backend.mitigation else measured.raw or measured.estimates
    return Race(
        **_fields("observables", estimates, steps),
        state_fidelity={name: _series(series, steps) for name, series in found.items()},
        state_fidelity_error=errors if _overlaps(problem) else None,
        snapshot_fidelity=[_series(series, steps) for series in earlier],
        baseline_fidelity={name: _series(found[name], whole) for name in rivals},
        baseline_fidelity_error={k: _series(found[k], whole, errors=True) for k in rivals}
        if _overlaps(problem)
        else None,
        qaqc_cx_per_step=rivals["qaqc"].step.counts(1).cx if "qaqc" in rivals else None,
        routed_cx_count=fixed.cx_count if routed else None,
        routed_depth=fixed.depth if routed else None,
        shots_used=device.shots_used,
        circuits_used=device.circuits_used,
        warnings=warnings,
        further=mitigation | routed,
    )


def check_race(problem: Problem, *, is_dry_run: bool = False) -> None:
    """Refuse, before any training, a race that could not be run."""
    backend = _backend(problem)
    check_device(backend, problem.hamiltonian.qubits, is_dry_run=is_dry_run)
    check_state(problem, needs_circuit=True)
    observables = chosen_observables(problem)
    each_step = len(group_observables(observables)) + (ECHO in observables) + _overlaps(problem)
    needed = len(chosen_steps(problem)) * each_step * backend.shots
    if backend.max_shots is not None and needed > backend.max_shots and not is_dry_run:
        raise InputError(
            f"fastforward needs {needed:,} shots, and max_shots is {backend.max_shots:,}; raise "
            "it, or ask for fewer shots, steps or observables"
        )


def _backend(problem: Problem) -> Aer | Ibm:
    backend = problem.config.backend_for("fastforward")
    if isinstance(backend, Exact):
        raise ValueError("expected a sampled backend, got the exact one")
    return backend


def _overlaps(problem: Problem) -> bool:
    """Whether fidelities are measured by circuits that undo the exact state, as on hardware."""
    is_small = problem.hamiltonian.qubits <= limits.OVERLAP_QUBITS
    return isinstance(_backend(problem), Ibm) and is_small


def _vff_observables(
    problem: Problem,
    device: Device,
    trained: TimedCircuit,
    steps: Sequence[float],
    observables: Sequence[Observable],
) -> Observables | MitigatedObservables:
    preparation = prepare_state(problem)
    if not device.backend.mitigation:
        return Observables(device, *forwarded(preparation, trained, steps), observables)
    # These gates do nothing here. They are where other states are made, for the circuit at N = 0.
    preparation += [Native("u", (q,), (0.0, 0.0, 0.0)) for q in range(trained.qubits)]
    circuit, values = forwarded(preparation, trained, [0, *steps])
    return MitigatedObservables(
        problem,
        device,
        [(circuit, values[1:])],
        observables,
        follows_trotter=problem.config.evolution.method == "trotter",
        at_time_zero=(values[:1], sum(gate.name == "u" for gate in preparation)),
    )


def _trotter_observables(
    problem: Problem, trotter: Baseline, steps: Sequence[int], observables: Sequence[Observable]
) -> MitigatedObservables:
    preparation = prepare_state(problem)
    circuits = [(repeated(preparation, trotter.step, trotter.qubits, {n}), None) for n in steps]
    return MitigatedObservables(
        problem, trotter.device, circuits, observables, follows_trotter=True
    )


def _trotter_request(
    problem: Problem, trotter: Baseline, steps: Sequence[int], observables: Sequence[Observable]
) -> Request:
    """The most that `_trotter_observables` can send, without compiling its long circuits."""
    settings = len(group_observables(observables))
    added = len(_trotter_observables(problem, trotter, [0], observables).batch) - settings
    evolving = [trotter.circuits(n, settings) for n in trotter.worth_observing(steps)]
    return [trotter.circuits(0, added), *evolving]


def _remarks(
    planned: MitigatedObservables, measured: Observed, backend: Aer | Ibm, monitor: Monitor
) -> list[str]:
    """Warnings about mitigation. A method that `auto` passed over is worth only a note."""
    passed = [f"{name} does not apply: {reason}" for name, reason in planned.inapplicable.items()]
    if backend.mitigation != ["auto"]:
        return passed + measured.warnings
    for remark in (f"mitigation by {', '.join(measured.methods) or 'no method'}", *passed):
        monitor.progress.note(remark)
    return measured.warnings


def _joined(first: Observed, second: Observed, labels: Sequence[str]) -> Observed:
    """The observables of both, in the order of their labels."""

    def ordered(found: dict[Observable, Estimate]) -> dict[Observable, Estimate]:
        return dict(sorted(found.items(), key=lambda entry: labels.index(entry[0].label)))

    return Observed(
        ordered(first.estimates | second.estimates),
        ordered((first.raw or first.estimates) | (second.raw or second.estimates)),
        list(dict.fromkeys(first.methods + second.methods)),
        first.warnings + second.warnings,
    )


def _fields(
    name: str,
    found: dict[Observable, Estimate] | None,
    steps: Sequence[float],
    measured: Sequence[float] | None = None,
) -> dict[str, Any]:
    """The report's values and errors by label, with None at the steps that were not `measured`."""

    def spread(values: Reals) -> Values:
        known = dict(zip(steps if measured is None else measured, values.tolist(), strict=True))
        return [known.get(count) for count in steps]

    return {
        field: {one.label: spread(estimate[k]) for one, estimate in (found or {}).items()}
        for k, field in enumerate((name, f"{name}_error"))
    }


def _step(problem: Problem, name: str) -> RepeatedStep:
    if name == "qaqc":
        return RepeatedStep(merge(lower(compile_qaqc(problem)), np.empty(0)))
    return baseline(problem)


def _fidelity_estimator(
    problem: Problem, simulator: Simulator, device: Device
) -> FidelityEstimator | None:
    exact = simulator.exact_states
    if isinstance(device.machine, AerMachine) and problem.hamiltonian.qubits <= limits.STATE_QUBITS:
        return SimulatedFidelity(device, device.machine, problem, exact)
    if _overlaps(problem):
        return MeasuredFidelity(device, problem, exact, _backend(problem).shots)
    return None


def _caveats(problem: Problem, vff: Mapping[float, Fidelity], steps: Sequence[float]) -> list[str]:
    """Warnings that say why fidelities are missing, or lowered by their own measurement."""
    if _overlaps(problem):
        return [
            "state fidelities are measured by undoing the exact state, so the noise of those "
            "gates and of the readout lowers them"
        ]
    if isinstance(_backend(problem), Ibm):
        return [
            "state fidelities and horizons are null: on a device they need an overlap circuit, "
            f"whose own noise hides them past {limits.OVERLAP_QUBITS} qubits"
        ]
    if not vff:
        return [
            "state fidelities and horizons are null: they need the exact state (at most "
            f"{limits.STATE_QUBITS} qubits) and, under noise, a density matrix (at most "
            f"{limits.DENSITY_QUBITS}, counting those that routing borrows)"
        ]
    if len(vff) < len(steps):
        return [
            f"state fidelities are null past step {max(vff):,}: the exact state is out of reach"
        ]
    return []


def _series(
    found: Mapping[float, Fidelity], steps: Sequence[float], *, errors: bool = False
) -> Values:
    kept = {count: one.error if errors else one.value for count, one in found.items()}
    return [kept.get(count) for count in steps]
