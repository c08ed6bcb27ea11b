"""Any Hamiltonian on any number of qubits, up to the last time that `training.target` gives."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property

from vffcli import limits
from vffcli.circuits.ansatz import is_shaped
from vffcli.circuits.timed import TimedCircuit
from vffcli.representations.formula.circuit import FormulaCircuit
from vffcli.representations.formula.error_checks import ErrorChecks
from vffcli.representations.formula.layers import LayerCompiler
from vffcli.representations.formula.search import FormulaSearch, Trial
from vffcli.representations.formula.simulator import FormulaSimulator
from vffcli.representations.protocol import FixedTime, Forecast, Representation
from vffcli.training.task import Outcome, Task

# Learning leaves about this share of a plain formula's CX gates, and seldom less than the second.
_LIKELY_SHARE = 0.7
_LEAST_SHARE = 0.3
# Past so many cycles, the likely length is extrapolated from a shorter time, and no longer found.
_FORESEEN_CYCLES = 200
# The length of a formula of order 4 grows as this power of the time.
_GROWTH = 1.25
# The share of training's effort that the circuit for one time gets, as a run may ask for dozens.
_ONE_TIME_EFFORT = 0.15
# Where this route only stands beside another, errors are measured up to so many qubits.
_QUICK_QUBITS = 14
# Up to here, state vectors at a few hundred times take about a second.
_CURVE_QUBITS = 12
# One state's fidelity does not see its global phase. An error of more radians than this is told.
_PHASE_ERROR = 0.1


class ProductFormula(Representation):
    @classmethod
    def serves(cls, *, one_state: bool) -> bool:
        return True

    @staticmethod
    def circuit_class() -> type[TimedCircuit]:
        return FormulaCircuit

    @cached_property
    def simulator(self) -> FormulaSimulator:
        return FormulaSimulator(self.problem)

    def refusal(self) -> str | None:
        if self.problem.until is None:
            return "a product formula needs a last time, in `training.target.until`"
        if self.problem.config.evolution.method != "exact":
            return "a product formula follows exp(−iHt), which takes `evolution.method: exact`"
        if not self.problem.hamiltonian.active:
            return "it has no terms but the identity"
        if self.problem.config.training.one_state and not self.simulator.checks.is_measured:
            return "a product formula's error on one state is too much work to measure for this H"
        return None

    def why_not_preferred(self) -> str | None:
        ansatz, cycles = self.problem.config.ansatz, self.simulator.checks.cycles
        if is_shaped(ansatz):
            return "the `ansatz` asks for layers, which a product formula has not; use `auto` alone"
        if cycles > limits.FORMULA_CYCLES:
            return (
                f"a product formula would take more than {cycles:,.0f} steps to reach "
                "`training.target.until`; give an earlier time"
            )
        if ansatz.max_cx is not None and (least := self._search.least_cx) > ansatz.max_cx:
            return f"one Trotter step takes {least:,} CX gates, which is more than `ansatz.max_cx`"
        return None

    def forecast(self) -> Forecast:
        assert self.problem.until
        words = "terms that are split into groups for a product formula"
        outlook = "a learned product formula, whose depth grows with the last time"
        if self.why_not_preferred():
            return Forecast(words, False, None, is_searched=True)
        plain, cap = self._likely_plain_cx, self.problem.config.ansatz.max_cx
        likely, least = round(_LIKELY_SHARE * plain), round(_LEAST_SHARE * plain)
        if cap is not None and cap < likely:
            return Forecast(words, False, cap, True, outlook, min(cap, least))
        return Forecast(words, True, likely, True, outlook, least)

    def train(self, task: Task) -> Outcome[TimedCircuit]:
        assert self.problem.until
        search, trace, cap = self._search, task.trace, self.problem.config.ansatz.max_cx
        search.trace = trace
        best = None
        if cap is None or cap >= _LEAST_SHARE * self._likely_plain_cx:
            best = search.shortest()
        if cap is not None and (best is None or best.cx_count > cap):
            best = search.most_accurate(cap)
        assert best
        splitting, formula, error = best
        learned = "learned from " if formula.multipliers.any() else ""
        cycles = f"{formula.cycles:,} cycle{'s' * (formula.cycles > 1)}"
        trace.use(f"{cycles}, {learned}{formula.scheme.name}, on {splitting.name}")
        trace.record(error.value)
        # A circuit that misses the target stands beside the plain formula that misses it as far.
        rival = (
            search
            if error.value <= search.allowed
            else self._new_search(search.checks, error.value)
        )
        circuit = self._circuit(best, self.problem.until.steps)
        is_for_state = self.simulator.only_state is not None
        if is_for_state and (angle := self.simulator.phase_error(circuit)) > _PHASE_ERROR:
            trace.warn(
                f"the global phase of the evolved state is off by {angle:.2g} at the last time. "
                "Only a controlled circuit feels that; for one, train without `cost: state`"
            )
        return Outcome(circuit, best_trotter_cx_count=rival.best_plain.cx_count)

    def best_trotter_cx_count(self) -> int | None:
        assert self.problem.until
        checks = self.simulator.checks
        if checks.cycles > _FORESEEN_CYCLES:
            return None
        if (
            _QUICK_QUBITS < checks.qubits <= limits.STATE_QUBITS
            and self.simulator.only_state is None
        ):
            return self._new_search(self._checks(self.problem.until.time)).best_plain.cx_count
        return self._search.best_plain.cx_count

    def fixed_time_circuits(
        self, trained: TimedCircuit, steps: float, *, with_state: bool
    ) -> Iterator[FixedTime]:
        """The shortest formula that meets the target at this one time."""
        terms = self.simulator.terms(steps * self.problem.config.evolution.dt)
        state = self.simulator.only_state
        checks = ErrorChecks(terms, trained.qubits, at_end_only=True, state=state)
        if state is not None and not checks.is_measured:
            return
        if checks.cycles <= _FORESEEN_CYCLES or trained.kind == self.name:
            best = self._new_search(checks, effort=_ONE_TIME_EFFORT).shortest()
            gates = (circuit := self._circuit(best, 1.0)).bound_gates(1.0)
            yield FixedTime(gates, error=best.error, phase=circuit.bound_phase(1.0, gates))

    @property
    def has_quick_trajectory(self) -> bool:
        return self.problem.hamiltonian.qubits <= _CURVE_QUBITS

    @cached_property
    def _search(self) -> FormulaSearch:
        return self._new_search(self.simulator.checks)

    @cached_property
    def _likely_plain_cx(self) -> float:
        assert self.problem.until
        if (excess := self.simulator.checks.cycles / _FORESEEN_CYCLES) <= 1:
            return self._search.contenders[0].cx_count
        shorter = self._new_search(self._checks(self.problem.until.time / excess))
        return float(shorter.contenders[0].cx_count * excess**_GROWTH)

    def _checks(self, time: float) -> ErrorChecks:
        qubits = self.problem.hamiltonian.qubits
        return ErrorChecks(self.simulator.terms(time), qubits, measured_qubits=_QUICK_QUBITS)

    def _new_search(
        self, checks: ErrorChecks, allowed: float | None = None, effort: float = 1
    ) -> FormulaSearch:
        assert self.problem.until
        ansatz, allowed = self.problem.config.ansatz, allowed or self.problem.until.error_per_qubit
        return FormulaSearch(
            checks, LayerCompiler(checks.qubits, ansatz), allowed, effort * ansatz.work
        )

    def _circuit(self, best: Trial, steps: float) -> FormulaCircuit:
        qubits = self.problem.hamiltonian.qubits
        return FormulaCircuit.of(best.splitting, best.formula, qubits, steps)


REPRESENTATION = ProductFormula
