"""The sampled half of `fastforward`: VFF against repeated steps, on one backend."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial

import numpy as np

from vffcli import limits
from vffcli.circuits.diagonalisation import Diagonalisation
from vffcli.circuits.lowering import lower
from vffcli.circuits.native import Native, count_gates, merge, vff_circuit
from vffcli.circuits.trotter import compile_step
from vffcli.config.backends import Aer, Exact, Ibm
from vffcli.config.problem import Problem
from vffcli.config.sections import FastForward
from vffcli.devices.aer import AerMachine
from vffcli.devices.device import Device, check_device, open_device
from vffcli.devices.evolution import forwarded
from vffcli.devices.fidelity import Fidelity, FidelityEstimator, MeasuredFidelity, SimulatedFidelity
from vffcli.devices.observables import group_observables, measure_observables
from vffcli.devices.preparation import check_preparation, prepare_state
from vffcli.errors import InputError
from vffcli.hamiltonians.pauli import Pauli
from vffcli.monitor import Monitor
from vffcli.representations.simulator import Simulator
from vffcli.stages.baselines import follow_baseline
from vffcli.stages.defaults import chosen_observables, chosen_steps
from vffcli.stages.qaqc import compile_qaqc
from vffcli.stages.reports import Race, Values


def run_race(
    simulator: Simulator,
    trained: Diagonalisation,
    steps: Sequence[int],
    observables: Sequence[Pauli],
    *,
    snapshots: Sequence[Diagonalisation],
    spent: int,
    monitor: Monitor,
) -> Race:
    """Sample the observables under VFF, and find each method's fidelity with the exact state.

    `steps` ascend. Every circuit begins with the gates that prepare ψ₀, and their noise.
    """
    problem = simulator.problem
    config, qubits, backend = problem.config, problem.hamiltonian.qubits, _backend(problem)
    section = config.fastforward or FastForward()
    rivals = {name: _step(problem, name) for name in section.compare}
    with open_device(
        backend, seed=config.seed, purpose="fastforward", monitor=monitor, spent=spent
    ) as device:
        needed = _needed_shots(problem, len(steps), observables, len(snapshots))
        device.announce(needed + _overlaps(problem) * len(rivals) * len(steps) * backend.shots)
        device.require(needed)
        show = partial(monitor.progress.update, "fastforward", total=2 + len(rivals))
        show(0, detail="observables")
        circuit, values = forwarded(prepare_state(problem), trained, steps)
        measured = measure_observables(device, circuit, values, observables, backend.shots)

        show(1, detail="the fidelity of vff")
        estimator = _fidelity_estimator(simulator, device)
        vff, *earlier = (
            estimator.forwarded(v, steps) if estimator else {} for v in (trained, *snapshots)
        )
        found, warnings = {"vff": vff}, _caveats(problem, vff, steps)
        for done, (name, step) in enumerate(rivals.items(), start=2):
            show(done, detail=f"the fidelity of {name}")
            found[name] = {}
            if estimator and vff:
                found[name], obstacle = follow_baseline(
                    estimator, step, steps, qubits=qubits, tolerance=section.tolerance
                )
                if obstacle:
                    first = next(count for count in steps if count not in found[name])
                    warnings.append(
                        f"the fidelity of {name} is null from step {first:,} on, although it was "
                        f"not seen to decay: {obstacle}"
                    )
        routed = device.routed(vff_circuit(trained, 1))
    errors = {name: _series(series, steps, errors=True) for name, series in found.items()}
    return Race(
        observables={p.label: estimate.values.tolist() for p, estimate in measured.items()},
        observables_error={p.label: estimate.errors.tolist() for p, estimate in measured.items()},
        state_fidelity={name: _series(series, steps) for name, series in found.items()},
        state_fidelity_error=errors if _overlaps(problem) else None,
        snapshot_fidelity=[_series(series, steps) for series in earlier],
        qaqc_cx_per_step=count_gates(rivals["qaqc"]).cx if "qaqc" in rivals else None,
        routed_cx_count=routed.cx_count if routed else None,
        routed_depth=routed.depth if routed else None,
        shots_used=device.shots_used,
        circuits_used=device.circuits_used,
        warnings=warnings,
    )


def check_race(problem: Problem) -> None:
    """Refuse, before any training, a race that could not be run."""
    backend, qubits = _backend(problem), problem.hamiltonian.qubits
    check_device(backend, qubits)
    check_preparation(problem)
    needed = _needed_shots(problem, len(chosen_steps(problem)), chosen_observables(problem), 0)
    if backend.max_shots is not None and needed > backend.max_shots:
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
    """Whether fidelities come from overlap circuits."""
    is_small = problem.hamiltonian.qubits <= limits.OVERLAP_QUBITS
    return isinstance(_backend(problem), Ibm) and is_small


def _needed_shots(
    problem: Problem, steps: int, observables: Sequence[Pauli], snapshots: int
) -> int:
    """For VFF's own circuits. The baselines get what is left."""
    each_step = len(group_observables(observables)) + _overlaps(problem) * (1 + snapshots)
    return steps * each_step * _backend(problem).shots


def _step(problem: Problem, name: str) -> list[Native]:
    if name == "qaqc":
        return merge(lower(compile_qaqc(problem)), np.empty(0))
    return compile_step(problem.hamiltonian, problem.config.evolution)


def _fidelity_estimator(simulator: Simulator, device: Device) -> FidelityEstimator | None:
    problem, exact = simulator.problem, simulator.exact_states
    if isinstance(device.machine, AerMachine) and problem.hamiltonian.qubits <= limits.STATE_QUBITS:
        return SimulatedFidelity(device, device.machine, problem, exact)
    if _overlaps(problem):
        return MeasuredFidelity(device, problem, exact, _backend(problem).shots)
    return None


def _caveats(problem: Problem, vff: dict[int, Fidelity], steps: Sequence[int]) -> list[str]:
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


def _series(found: dict[int, Fidelity], steps: Sequence[int], *, errors: bool = False) -> Values:
    kept = {count: one.error if errors else one.value for count, one in found.items()}
    return [kept.get(count) for count in steps]
