"""The two questions of `vff verify`, for one run.

Does the stored circuit have the stored figures? That must hold on any machine. Does training
again give the same result? Another processor may find another solution, which must be as good.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from vffcli.arrays import Arrays
from vffcli.circuits.trotter import baseline
from vffcli.config.backends import Exact
from vffcli.config.names import StageName
from vffcli.errors import InputError
from vffcli.monitor import Monitor, Progress, Usage
from vffcli.representations.registry import registry_of
from vffcli.resources import blas_threads
from vffcli.stages.reports import Result
from vffcli.stages.stage import stage_named
from vffcli.stages.train.compute import measure
from vffcli.stages.train.report import reported_break_even
from vffcli.stages.train.resonance import SHORTER_STEP
from vffcli.store.documents import DamagedFileError, Document
from vffcli.store.folder import CONFIG, RunFolder
from vffcli.store.results import read_circuit, read_result, result_document
from vffcli.workflow.running.inputs import read_job, with_section
from vffcli.workflow.running.job import Job, at_tolerance, compute
from vffcli.workflow.running.plan import is_paid
from vffcli.workflow.running.stale import has_listed_baseline
from vffcli.workflow.verifying.compare import (
    ABSOLUTE,
    Check,
    Status,
    Tolerance,
    compare_arrays,
    compare_fields,
    sampled_fields,
)

# The rounding error of an eigenphase, which N steps multiply by N.
_PER_STEP = 1e-14
# Fitting energies to a time series magnifies rounding.
_FITTED = 1e-6
# Searches from other roundings differ by less than these factors; a broken trainer by more.
_COST_FACTOR = 10
_CX_FACTOR = 1.5

# Messages quote figures, and may be reworded; the key has a check of its own.
_UNCOMPARED = ("format_version", "key", "warnings")
# The way to a circuit, which a later release may change without changing the circuit.
_ROUTE = ("representation", "strategies")
# With these words the first release flagged every wide spectrum as aliased, even a right one.
_WIDE_SPECTRUM = "one step fixes a phase only modulo 2π"
_PAID = "this would submit jobs to IBM; add --submit to allow that"


def verify_run(
    folder: RunFolder, progress: Progress, *, retrain: bool, submit: bool
) -> list[Check]:
    """Check the config, the circuit and each later stage, and with `retrain` train again.

    Stages that would send jobs to IBM's service are repeated only with `submit`.
    """
    try:
        job, trained = read_job(folder), read_result(folder, "train")
    except DamagedFileError as error:
        return [Check.of("train.json", [str(error)])]
    except InputError as error:
        return [Check.of(CONFIG, [str(error)])]
    manifest = folder.manifest()
    if manifest and "train" in manifest.stages:
        job = replace(job, single_threaded=manifest.stages["train"].blas_threads == 1)
    verifier = _Verifier(folder, job, trained, Monitor(_Unrepeated(progress)), submit)
    checks = [verifier.check_config(), _guarded("train.json", verifier.check_circuit)]
    checks += [_guarded(f"{s}.json", verifier.check_stage, s) for s in folder.stages()[1:]]
    again = Check(subject="train.json", status="skipped", details=["--no-retrain was given"])
    if retrain:
        again = _guarded("train.json", verifier.check_training)
    return [*checks, again.model_copy(update={"question": "training again"})]


def _guarded(subject: str, check: Callable[..., Check], *arguments: Any) -> Check:
    try:
        return check(*arguments)
    except InputError as error:
        return Check.of(subject, [str(error)])


@dataclass(frozen=True)
class _Verifier:
    folder: RunFolder
    job: Job
    trained: Result[Any]
    monitor: Monitor
    submit: bool

    def check_config(self) -> Check:
        differences = []
        for stage in self.folder.stages():
            try:
                stored, found = self.folder.document(stage).get("key"), self.job.key(stage)
            except DamagedFileError:
                continue
            if stored != found:
                differences.append(f"it did not make {stage}.json: key {stored}, found {found}")
        return Check.of(CONFIG, differences, identical=True)

    def check_circuit(self) -> Check:
        problem, circuit = self.job.problem, read_circuit(self.folder)
        stored = self.folder.document("train")
        found: Document = {
            "qubits": problem.hamiltonian.qubits,
            "hamiltonian": [list(term) for term in problem.hamiltonian.labelled()],
            "evolution": problem.config.evolution.model_dump(mode="json"),
        }
        if problem.circuit:  # The key vouches for its gates, and its rotations are not unique.
            del found["hamiltonian"]
        if circuit.qubits != problem.hamiltonian.qubits:
            return Check.of("train.json", [f"qubits: the circuit has {circuit.qubits}"])
        if problem.config.training.threshold is not None:
            found["threshold"] = problem.config.training.threshold
        problem = _with_stored_baseline(self.job, stored).problem
        representation = registry_of(problem).for_stage("train", self.trained.report.representation)
        with blas_threads(1):
            found |= measure(representation.simulator, circuit)
        if "trotter_order" in stored and representation.diagonalises:
            trotter = baseline(problem)
            even = {"break_even_steps": trotter.break_even(found["cx_count"])}
            found["break_even_steps"] = reported_break_even(stored | even)
        differences = compare_fields(stored, found, Tolerance(dt=problem.config.evolution.dt))
        cost, exact = found.get("cost"), problem.config.backend_for("train").kind == "exact"
        if exact and cost is not None and problem.config.training.threshold:
            slack = cost / problem.config.training.threshold
            if stored["converged"] and slack > 1 + 1e-6:
                differences.append(f"converged: stored True, but the cost is {cost}")
        if problem.until and stored["converged"]:
            error = found["error_per_qubit"]
            if error is None or error > problem.until.error_per_qubit * (1 + 1e-6):
                differences.append(f"converged: stored True, but the error per qubit is {error}")
        same = all(stored.get(name, value) == value for name, value in found.items())
        return Check.of("train.json", differences, identical=same)

    def check_stage(self, stage: StageName) -> Check:
        stored = read_result(self.folder, stage)
        if self.submit or not is_paid(self.job.problem, stage):
            if not (sampled := getattr(stored.report, "sampled_tolerance", None)):
                return self._compare(stage, stored, self._compute(stage, self.job))
            again = self._compute(stage, with_section(self.job, stage, tolerance=sampled))
            return self._compare(stage, stored, at_tolerance(stage, again, stored.report.tolerance))
        differences, note = [], _PAID
        if (own := stage_named(stage)).noiseless:
            job = with_section(self.job, stage, backend=Exact())
            # The default steps depend on the backend.
            if stage == "fastforward" and not job.problem.config.section(stage).times:
                job = with_section(job, stage, steps=stored.report.steps)
            found = own.compared(_fields(self._compute(stage, job)))
            noiseless = {name: found[name] for name in own.noiseless}
            differences = compare_fields(
                own.compared(_fields(stored)), noiseless, self._tolerance(stage)
            )
            note = f"its noiseless figures agree; for the sampled ones, {_PAID}"
        if differences:
            return Check.of(f"{stage}.json", differences)
        return Check(subject=f"{stage}.json", status="skipped", details=[note])

    def check_training(self) -> Check:
        if is_paid(self.job.problem, "train") and not self.submit:
            return Check(subject="train.json", status="skipped", details=[_PAID])
        again = self._compute("train", self.job)
        circuit = read_circuit(self.folder).to_arrays()
        same_route = all(
            getattr(self.trained.report, k) == getattr(again.report, k) for k in _ROUTE
        )
        if same_route and _same_arrays(circuit, again.arrays):
            return self._compare("train", self.trained, again)
        return _compare_solutions(_fields(self.trained), _fields(again), self._tolerance("train"))

    def _compute(self, stage: StageName, job: Job) -> Result[Any]:
        """On the qubits that the stage ran on, or laid out as it was if it records none."""
        stored = self.folder.document(stage)
        usage = Usage(physical_qubits=stored.get("physical_qubits") or [])
        job = _with_stored_baseline(job, stored)
        if stage in ("fastforward", "tomography") and has_listed_baseline(stored):
            # The first release raced against a longer Trotter step, where terms are wide.
            each = baseline(job.problem).counts(1).cx
            if stored.get("trotter_cx_count") != [math.ceil(n) * each for n in stored["steps"]]:
                job = replace(job, problem=replace(job.problem, ladders_only=True))
        return compute(stage, job, self.trained, replace(self.monitor, usage=usage)).result

    def _tolerance(self, stage: StageName) -> Tolerance:
        problem = self.job.problem
        steps = max(self.folder.document(stage).get("steps") or [1])
        phases = max(1.0, problem.hamiltonian.weight * problem.config.evolution.dt)
        absolute = (
            _FITTED if stage_named(stage).is_fitted else ABSOLUTE + _PER_STEP * steps * phases
        )
        shots = getattr(problem.config.backend_for(stage), "shots", None)
        return Tolerance(absolute, shots, problem.config.evolution.dt)

    def _compare(self, stage: StageName, stored: Result[Any], again: Result[Any]) -> Check:
        subject, tolerance = f"{stage}.json", self._tolerance(stage)
        written = self.folder.document(stage)
        old = {name: value for name, value in _fields(stored).items() if name in written}
        own = stage_named(stage)
        old, new = own.compared(old), own.compared(_fields(again))
        if any(_WIDE_SPECTRUM in warning for warning in stored.report.warnings):
            del old["aliased"]
        if stage == "spectrum" and "mode_uncertainties" not in written:
            # Releases without this field understated merged lines, and flagged harmless ones.
            del old["uncertainties"], old["unresolved"]
        sampled = sampled_fields(old) if tolerance.shots else []
        bars = {f"{name}_error": old[f"{name}_error"] for name in sampled}
        if compare_fields(bars, new, replace(tolerance, shots=None)):
            # Other shots were drawn, so what merely follows from them, such as a horizon, may move.
            judged = {*sampled, *own.noiseless}
            differences = compare_fields(old, new, tolerance, only=judged)
            note = "other shots were drawn; sampled figures agree within their error bars"
            status: Status = "different" if differences else "within tolerance"
            return Check(subject=subject, status=status, details=differences or [note])
        differences = compare_fields(old, new, tolerance)
        lines = compare_arrays(stored.arrays, again.arrays, tolerance)
        differences += [f"{stage}.npz: {line}" for line in lines]
        same = old.items() <= new.items() and _same_arrays(stored.arrays, again.arrays)
        return Check.of(subject, differences, identical=same)


def _with_stored_baseline(job: Job, stored: Document) -> Job:
    """A stage is checked against the Trotter steps that it was measured with."""
    if not has_listed_baseline(stored):
        return job
    listed = tuple(range(len(job.problem.hamiltonian.active)))
    return replace(job, problem=replace(job.problem, baseline_order=listed))


def _compare_solutions(old: Document, new: Document, tolerance: Tolerance) -> Check:
    """Another circuit passes unless it is worse: it may come from rounding, or a later release."""
    differences = []
    if old["converged"] and not new["converged"]:
        differences.append("converged: stored True, found False")
    elif not new["converged"] and old["until"] is not None:
        before, now = (
            math.inf if e is None else e for e in (old["error_per_qubit"], new["error_per_qubit"])
        )
        if now > _COST_FACTOR * before:
            differences.append(f"error_per_qubit: stored {before}, found {now}")
    elif not new["converged"] and old["measured_cost"] is not None:
        if (new["measured_cost"] or 1) > old["measured_cost"]:
            differences = compare_fields(old, new, tolerance, only={"measured_cost"})
    elif not new["converged"] and (new["cost"] or 0) > _COST_FACTOR * (old["cost"] or 0):
        differences.append(f"cost: stored {old['cost']}, found {new['cost']}")
    # A circuit that now converges, or needs no search now, may well have more gates.
    is_longer = new["cx_count"] + 4 > _CX_FACTOR * (old["cx_count"] + 4)
    is_longer &= SHORTER_STEP not in new["strategies"]  # The stored one is wrong between steps.
    if is_longer and old["converged"] == new["converged"] and new["iterations"]:
        differences.append(f"cx_count: stored {old['cx_count']}, found {new['cx_count']}")
    figures = ", ".join(
        f"{name} {new[name]:.3g} (stored {old[name]:.3g})"
        for name in ("cost", "measured_cost", "error_per_qubit", "cx_count")
        if None not in (old[name], new[name])
    )
    is_better = new["converged"] > old["converged"] or (
        new["converged"] and new["cx_count"] < old["cx_count"]
    )
    return Check(
        subject="train.json",
        status="different" if differences else "equally good",
        details=[
            f"{'a better' if is_better else 'another'} solution was found: {figures}",
            *differences,
        ],
    )


def _fields(result: Result[Any]) -> Document:
    document = result_document(result, "")
    return {name: value for name, value in document.items() if name not in _UNCOMPARED}


def _same_arrays(stored: Arrays, found: Arrays) -> bool:
    return all(
        name in found and np.array_equal(array, found[name], equal_nan=array.dtype.kind in "fc")
        for name, array in stored.items()
    )


@dataclass(frozen=True)
class _Unrepeated(Progress):
    """Shows how far a stage has come, but not the remarks that the run has made before."""

    inner: Progress

    def update(self, task: str, done: int, total: int | None = None, detail: str = "") -> None:
        self.inner.update(task, done, total, detail)
