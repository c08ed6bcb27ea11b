"""A fixed-depth circuit for one `PauliEvolutionGate`, checked at that gate's own time."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, Field, ValidationError
from qiskit import QuantumCircuit
from qiskit.circuit import ParameterExpression
from qiskit.circuit.library import PauliEvolutionGate

from vffcli.circuits.timed import Phase, TimedCircuit
from vffcli.config.loading import problem_from
from vffcli.config.sections import Target
from vffcli.errors import InputError
from vffcli.hamiltonians.operators import pauli_terms
from vffcli.hamiltonians.pauli import Pauli, PauliSum
from vffcli.representations.registry import load_circuit, registry_of
from vffcli.representations.simulator import Simulator
from vffcli.resources import blas_threads
from vffcli.stages.train.report import TrainReport
from vffcli.workflow.interface.api import train
from vffcli.workflow.interface.export import whole_phase
from vffcli.workflow.interface.gate import CircuitMaker

# The costs to train to, in turn. The first may give a shorter circuit; the second is near rounding,
# and is tried only where the first circuit does not last until the gate's time.
_THRESHOLDS = (1e-12, 1e-22)
# A time that is a parameter is checked so many steps of `dt: auto` away, unless `max_time` is
# given. Rounding alone stays far below the default tolerance for that long.
_FREE_STEPS = 10**6
# A fraction of a step errs by less than this many times a whole step's error, since `dt: auto`
# keeps the levels of a trained block within about half a turn of each other.
_FRACTION = 4
# Training takes seconds, and a circuit often holds the same few Hamiltonians at many times.
_KEPT = 32
_NO_LAST_TIME = "; for a time that is a parameter, `error_per_qubit` needs `max_time`"


class GateOptions(BaseModel):
    """The options of the plugin, as docs/python.md describes them."""

    model_config = ConfigDict(frozen=True, allow_inf_nan=False)

    tolerance: float = Field(default=1e-5, gt=0, lt=1)
    max_time: float | None = Field(default=None, gt=0)
    max_cx: int | None = Field(default=None, ge=0)
    effort: Literal["quick", "normal", "thorough"] = "quick"
    # In place of `tolerance`. Any Hamiltonian is then taken, up to the gate's time.
    error_per_qubit: float | None = Field(default=None, gt=0, lt=1)

    @classmethod
    def of(cls, given: Mapping[str, Any]) -> GateOptions:
        try:
            return cls.model_validate(given)
        except ValidationError as error:
            first = error.errors()[0]
            reason = f"{first['msg']}, but the plugin `vff` got {first['input']!r}."
            raise InputError(reason, str(first["loc"][0])) from None


@dataclass(frozen=True, eq=False)
class _Solution:
    report: TrainReport
    trained: TimedCircuit
    phase: Phase
    simulator: Simulator

    def error(self, steps: float, tolerance: float) -> float:
        """A bound on the operator norm of the error. It is simulated where N·ε is too loose."""
        if (one_step := self.report.total_error) is None or not math.isfinite(steps):
            return math.inf
        bound = (steps + _FRACTION) * one_step
        if bound > tolerance and _FRACTION * one_step < tolerance and steps < 2**53:
            with blas_threads(1):
                found = self.simulator.errors(self.trained, [int(steps)]).worst_case_error
            if found and found[0] is not None:
                return min(bound, found[0] + _FRACTION * one_step + steps * math.ulp(1.0))
        return bound


def synthesise_gate(gate: PauliEvolutionGate, options: GateOptions) -> QuantumCircuit | str:
    """exp(−iHt) with its global phase, or why there is no such circuit. A list is H's summands."""
    time = gate.time
    is_free = isinstance(time, ParameterExpression) and bool(time.parameters)
    operators = gate.operator if isinstance(gate.operator, list) else [gate.operator]
    try:
        terms = ((p, c.real) for operator in operators for p, c in pauli_terms(operator))
        whole = PauliSum.of(gate.num_qubits, terms)
    except InputError as error:
        return str(error)
    if not whole.active:
        return QuantumCircuit(gate.num_qubits, global_phase=-whole.offset * time)
    controls, whole = _without_controls(whole)
    # Without its idle qubits, H has the same circuit wherever it stands.
    support = sorted({qubit for pauli, _ in whole.active for qubit in pauli.qubits})
    place = {qubit: k for k, qubit in enumerate(support)}
    moved = tuple(
        (Pauli(p.axes, tuple(map(place.__getitem__, p.qubits))), c) for p, c in whole.active
    )
    checked = options.max_time if is_free else abs(float(time))

    def placed(found: _Solution) -> QuantumCircuit:
        dt = found.report.evolution.dt
        maker = CircuitMaker(found.trained, dt, found.phase.plus(per_step=-whole.offset * dt))
        own = maker.circuit(time, "".join(reversed(controls.values())))
        return QuantumCircuit(gate.num_qubits, name="vff").compose(own, [*controls, *support])

    if options.error_per_qubit is not None and checked == 0:
        return QuantumCircuit(gate.num_qubits)
    if options.error_per_qubit is not None and checked is not None:
        found = _solve(
            PauliSum(len(support), moved),
            Target(until=checked, error_per_qubit=options.error_per_qubit),
            options.effort,
            options.max_cx,
        )
        return found if isinstance(found, str) else placed(found)
    for threshold in _THRESHOLDS:
        found = _solve(PauliSum(len(support), moved), threshold, options.effort, options.max_cx)
        if isinstance(found, str):
            return found + _NO_LAST_TIME * (options.error_per_qubit is not None)
        dt = found.report.evolution.dt
        steps = _FREE_STEPS if checked is None else checked / dt
        if (distance := found.error(steps, options.tolerance)) <= options.tolerance:
            return placed(found)
        # More training cannot help a circuit that is already as good as the last threshold asks.
        if (found.report.cost or 0.0) <= _THRESHOLDS[-1]:
            break
    return f"its error at time {steps * dt:.6g} may be {distance:.2g}, which is over `tolerance`"


def _without_controls(hamiltonian: PauliSum) -> tuple[dict[int, str], PauliSum]:
    """The qubits on which H is a projector, each with the bit that it asks for, and the rest of H.

    `gate.control()` makes such an H. A diagonal H is left whole, since it needs no W.
    """
    terms = {pauli: c for pauli, c in hamiltonian.terms if c}
    flipped = {q for pauli in terms for axis, q in zip(*pauli, strict=True) if axis != "Z"}
    controls = {}
    for qubit in sorted({q for pauli in terms for q in pauli.qubits} - flipped) if flipped else ():
        plain = {pauli: c for pauli, c in terms.items() if qubit not in pauli.qubits}
        if 2 * len(plain) != len(terms):
            continue
        ratios = {
            terms.get(Pauli.of(p.axes + "Z", (*p.qubits, qubit)), 0) / c for p, c in plain.items()
        }
        if ratios in ({1}, {-1}):
            controls[qubit] = "0" if ratios == {1} else "1"
            terms = {pauli: 2 * c for pauli, c in plain.items()}
    return controls, PauliSum(hamiltonian.qubits, tuple(terms.items()))


@lru_cache(maxsize=_KEPT)
def _solve(
    hamiltonian: PauliSum, goal: float | Target, effort: str, max_cx: int | None
) -> _Solution | str:
    """Train to a threshold or a target. Returns the solution, or the reason why there is none."""
    model = {"kind": "pauli", "qubits": hamiltonian.qubits, "terms": hamiltonian.labelled()}
    config = {"model": model, "evolution": {"dt": "auto"}, "ansatz": {"effort": effort}}
    try:
        training = (
            {"target": goal.model_dump()} if isinstance(goal, Target) else {"threshold": goal}
        )
        problem = problem_from(config | {"training": training})
        registry = registry_of(problem)
        forecast = registry.trainer.forecast()
        if not (forecast.solvable or problem.until):
            return f"no exact circuit is in reach for {forecast.structure}"
        if max_cx is not None and not problem.until and (forecast.cx_count or 0) > max_cx:
            return f"it would take about {forecast.cx_count:,} CX gates, more than `max_cx`"
        result = train(problem)
    except InputError as error:
        return str(error)
    if max_cx is not None and result.report.cx_count > max_cx:
        return f"it takes {result.report.cx_count:,} CX gates, more than `max_cx`"
    if problem.until and not result.report.converged:
        return "no circuit was found that is within `error_per_qubit`"
    trained = load_circuit(result.arrays)
    simulator = registry.for_stage("train", result.report.representation).simulator
    return _Solution(result.report, trained, whole_phase(simulator, trained), simulator)
