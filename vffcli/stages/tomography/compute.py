"""Process tomography of VFF and of repeated Trotter steps."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy.linalg import schur

from vffcli.analysis.channels import Channel, fit_channel, unitary_choi
from vffcli.analysis.settings import exact_outcomes
from vffcli.arrays import Complexes
from vffcli.circuits.timed import TimedCircuit
from vffcli.circuits.trotter import (
    RepeatedStep,
    baseline,
    baseline_hamiltonian,
    order_name,
    trotter_step,
)
from vffcli.config.backends import Aer, Ibm
from vffcli.config.problem import Problem
from vffcli.config.sections import Tomography, listed
from vffcli.matrices.levels import timed_matrix
from vffcli.matrices.operators import circuit_matrix
from vffcli.matrices.step import StepMatrices
from vffcli.monitor import Monitor
from vffcli.representations.registry import load_circuit
from vffcli.stages.reports import Result, Values
from vffcli.stages.tomography.checks import check_tomography
from vffcli.stages.tomography.report import TomographyReport
from vffcli.stages.train.report import TrainReport
from vffcli.training.horizon import horizon_fields, infidelities, listed_horizon, ratio

if TYPE_CHECKING:
    from vffcli.analysis.tomograph import Tomograph

_DECAYED = 0.05  # How near to 1/d², the fidelity of pure noise, a decayed channel is.
# Trotter steps are followed while one circuit, and all 12ⁿ circuits together, have no more gates.
_LONGEST, _MOST_GATES = 100_000, 10**7


@dataclass
class _Measured:
    """A channel for each step; Trotter's may stop short."""

    vff: list[Channel] = field(default_factory=list)
    trotter: list[Channel] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    shots_used: int = 0
    circuits_used: int = 0


def tomography(
    problem: Problem, trained: Result[TrainReport], *, monitor: Monitor | None = None
) -> Result[TomographyReport]:
    """The channels of W·D(Nγ)·W† and of N Trotter steps, and their fidelities against U^N."""
    check_tomography(problem)
    monitor = monitor or Monitor()
    config = problem.config
    section, backend = config.tomography or Tomography(), config.backend_for("tomography")
    steps = tomography_steps(problem)
    targets = _powers(StepMatrices(problem).step, steps)
    if backend.kind == "exact":
        measured = _compute(problem, load_circuit(trained.arrays), steps, targets)
    else:
        measured = _sample(problem, trained, backend, targets, monitor)
    for warning in measured.warnings:
        monitor.progress.warn(warning)

    arrays = {"choi_exact": np.array([unitary_choi(target) for target in targets])}
    fidelities: dict[str, Values] = {}
    errors: dict[str, Values] = {}
    for name, channels in (("vff", measured.vff), ("trotter", measured.trotter)):
        left: Values = [None] * (len(steps) - len(channels))
        fidelities[name] = [*(channel.fidelity for channel in channels), *left]
        errors[name] = [*(channel.fidelity_error for channel in channels), *left]
        arrays[f"choi_{name}"] = np.full_like(arrays["choi_exact"], np.nan)
        for choi, channel in zip(arrays[f"choi_{name}"], channels, strict=False):
            choi[:] = channel.choi
    trotter = baseline(problem)
    report = TomographyReport(
        warnings=measured.warnings,
        shots_used=measured.shots_used,
        circuits_used=measured.circuits_used,
        backend=backend.kind,
        dt=config.evolution.dt,
        tolerance=section.tolerance,
        readout_correction=section.readout_correction,
        steps=steps,
        trotter_cx_count=[trotter.counts(n).cx for n in steps],
        trotter_order=order_name(problem),
        entanglement_fidelity=fidelities,
        entanglement_fidelity_error=None if backend.kind == "exact" else errors,
        **_horizons(steps, fidelities, section.tolerance),
    )
    return Result(report, arrays)


def tomography_steps(problem: Problem) -> list[int]:
    """With `until`, the default steps end at the last whole one."""
    steps = listed((problem.config.tomography or Tomography()).steps)
    if problem.until and not problem.until.allows(steps[-1]):
        return sorted({*filter(problem.until.allows, steps), math.floor(problem.until.steps)})
    return steps


def at_tolerance(report: TomographyReport, tolerance: float) -> TomographyReport:
    """The report with its horizons read off again. That takes no shots."""
    fields = _horizons(report.steps, report.entanglement_fidelity, tolerance)
    return report.model_copy(update={**fields, "tolerance": tolerance})


def _horizons(steps: list[int], fidelities: dict[str, Values], tolerance: float) -> dict[str, Any]:
    vff, trotter = (
        listed_horizon(steps, infidelities(fidelities[name]), tolerance)
        for name in ("vff", "trotter")
    )
    return {
        **horizon_fields("", vff),
        **horizon_fields("trotter_", trotter),
        "fast_forward_ratio": ratio(vff, trotter),
        "fast_forward_ratio_is_lower_bound": bool(
            vff and vff.is_lower_bound and trotter and not trotter.is_lower_bound
        ),
    }


def _compute(
    problem: Problem, circuit: TimedCircuit, steps: list[int], targets: list[Complexes]
) -> _Measured:
    """The channels on the exact backend: the same fit as on a device, to exact probabilities."""
    evolution = problem.config.evolution
    gates = trotter_step(
        baseline_hamiltonian(problem),
        evolution.dt,
        order=evolution.order,
        substeps=evolution.substeps,
    )
    trotter = _powers(circuit_matrix(gates, np.empty(0), circuit.qubits), steps)
    measured = _Measured()
    for step, repeated, target in zip(steps, trotter, targets, strict=True):
        forwarded = timed_matrix(circuit, step)
        measured.vff.append(fit_channel(exact_outcomes(forwarded), target, shots=None))
        measured.trotter.append(fit_channel(exact_outcomes(repeated), target, shots=None))
    return measured


def _sample(
    problem: Problem,
    trained: Result[TrainReport],
    backend: Aer | Ibm,
    targets: list[Complexes],
    monitor: Monitor,
) -> _Measured:
    from vffcli.analysis.tomograph import Tomograph
    from vffcli.devices.backends import open_device
    from vffcli.stages.baselines import Baseline

    section = problem.config.tomography or Tomography()
    steps, circuit = tomography_steps(problem), load_circuit(trained.arrays)
    measured = _Measured()
    with open_device(
        backend,
        seed=problem.config.seed,
        purpose="tomography",
        monitor=monitor,
        spent=trained.report.shots_used,
        subject=circuit.rotations().parameters(1).tobytes(),
    ) as device:
        tomograph = Tomograph(
            device, circuit.qubits, backend.shots, corrected=section.readout_correction
        )
        one = baseline(problem)
        fixed, trotter = (
            tomograph.compile(circuit.bound_circuit(1)),
            Baseline(device, one, tomograph.qubits),
        )
        # VFF reads the same qubits at every step. Routing may end Trotter's steps on others.
        calibrating = [[trotter.circuits(0, tomograph.calibrations)]]
        needed = calibrating + [[device.circuits(fixed, tomograph.settings)]] * len(steps)
        reached = [n for n in steps if n * (len(one.gates) + 1) <= _longest(tomograph.qubits)]
        optional = [[trotter.circuits(n, tomograph.settings)] for n in reached]
        device.announce(fixed, needed, optional + calibrating * len(reached))
        for done, (step, target) in enumerate(zip(steps, targets, strict=True)):
            monitor.progress.update("tomography", done, 2 * len(steps), f"VFF at step {step:,}")
            measured.vff.append(tomograph.measure(circuit.bound_circuit(step), target))
        if reason := _sample_trotter(problem, one, tomograph, targets, measured.trotter, monitor):
            first = steps[len(measured.trotter)]
            measured.warnings.append(f"Trotter is left null from N = {first:,} on: {reason}")
        measured.shots_used, measured.circuits_used = device.shots_used, device.circuits_used
    return measured


def _sample_trotter(
    problem: Problem,
    trotter: RepeatedStep,
    tomograph: Tomograph,
    targets: list[Complexes],
    channels: list[Channel],
    monitor: Monitor,
) -> str | None:
    """Append a channel to `channels` for each step. If that stops early, give the reason."""
    from qiskit import QuantumCircuit

    from vffcli.circuits.native import to_qiskit
    from vffcli.devices.cost import ShotsExhausted

    section, qubits = problem.config.tomography or Tomography(), problem.hamiltonian.qubits
    steps = tomography_steps(problem)
    longest = _longest(qubits)
    for done, (step, target) in enumerate(zip(steps, targets, strict=True), len(steps)):
        if channels and _has_decayed(channels[-1], section.tolerance):
            return "it has decayed to noise"
        if step * (len(trotter.gates) + 1) > longest:
            return f"its circuits would have more than {longest:,} gates"
        if not tomograph.affordable:
            return "`max_shots` is spent"
        monitor.progress.update("tomography", done, 2 * len(steps), f"Trotter at step {step:,}")
        repeated = QuantumCircuit(qubits)
        for block in trotter.blocks(step):
            repeated.compose(to_qiskit(block, qubits), inplace=True)
            repeated.barrier()  # Or the transpiler would merge the steps into one short circuit.
        try:
            channels.append(tomograph.measure(repeated, target))
        except ShotsExhausted as error:
            return f"`{error.limit}` is spent"
    return None


def _longest(qubits: int) -> int:
    return int(min(_LONGEST, _MOST_GATES // 12**qubits))


def _has_decayed(channel: Channel, tolerance: float) -> bool:
    """Whether noise has left the channel near to full depolarisation.

    A low fidelity alone does not show that. A nearly unitary channel may have one and recover
    later, so its purity must be low too.
    """
    entries = len(channel.choi)
    purity = float(np.sum(np.abs(channel.choi) ** 2)) / entries
    return channel.fidelity < min(1 / entries + _DECAYED, 1 - tolerance) and purity < 0.55


def _powers(unitary: Complexes, steps: list[int]) -> list[Complexes]:
    """U^N for each N, from the eigenphases of U, so that it stays unitary however large N is."""
    triangle, basis = schur(unitary, output="complex")
    phases = np.angle(np.diag(triangle))
    return [(basis * np.exp(1j * step * phases)) @ basis.conj().T for step in steps]
