"""One excitation of any Hamiltonian that conserves their number, on any number of qubits."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np

from vffcli.circuits.diagonalisation import Diagonalisation
from vffcli.circuits.gates import Gate
from vffcli.circuits.length import ansatz_violation, count_cx
from vffcli.circuits.lowering import lower
from vffcli.circuits.native import merge
from vffcli.circuits.timed import TimedCircuit
from vffcli.representations.protocol import FixedTime, Forecast, Representation
from vffcli.representations.simulator import ForeignCircuitError
from vffcli.representations.walk.sector import Walk, construct_walk, find_walk
from vffcli.representations.walk.simulator import WalkSimulator
from vffcli.training.task import Outcome, Task

# The lightest levels get no gates, as long as their total weight is below this share of the
# tolerance. A larger share would save gates, and begin to show in the run's figures.
_LEFT_OUT = 1e-6


class QuantumWalk(Representation):
    """An exact circuit of Givens gates, which holds for the initial state alone."""

    one_state = True

    @cached_property
    def simulator(self) -> WalkSimulator:
        if isinstance(self._walk, str):
            raise ForeignCircuitError(f"this is no quantum walk, as {self._walk}", "model")
        return WalkSimulator(self.problem, self._walk)

    def refusal(self) -> str | None:
        if isinstance(self._walk, str):
            return self._walk
        if self.problem.config.evolution.method != "exact":
            return "one excitation is solved for `evolution.method: exact` only"
        return None

    def why_not_preferred(self) -> str | None:
        return ansatz_violation(self.problem, lambda: self._constructed.shape)

    def advice(self) -> str | None:
        if self.problem.is_periodic or not self.registry.state_vectors.refusal():
            return None
        return "follow a single excitation, if H conserves their number: `training.cost: state`"

    def forecast(self) -> Forecast:
        shape = self._constructed.shape
        words = f"a quantum walk of one excitation over {len(shape.diagonal):,} levels"
        return Forecast(
            words, self.why_not_preferred() is None, count_cx(shape, self.problem.config.ansatz)
        )

    def train(self, task: Task) -> Outcome:
        trained, target = self._constructed, self.problem.step_target
        task.trace.use("quantum walk")
        task.trace.record(error := self.simulator.fit(trained).cost, trained)
        if target:
            error = float(self.simulator.infidelities(trained, [target.steps])[0])
        return Outcome(
            trained,
            converged=error <= task.threshold,
            states=len(trained.gamma),
            target_fidelity=1 - error if target else None,
        )

    def fixed_time_circuits(
        self, trained: TimedCircuit, steps: float, *, with_state: bool
    ) -> Iterator[FixedTime]:
        """A circuit that prepares the evolved state from |0…0⟩, in 2(n − 1) CX gates.

        A walk with H = 0 that starts in that state has a single level, so its W moves an excitation
        from qubit 0 into the state.
        """
        if not with_state or isinstance(walk := self._walk, str):
            return
        state = self.simulator.exact_amplitudes([steps])[:, 0]
        resting = replace(walk, hamiltonian=np.zeros_like(walk.hamiltonian), start=state)
        circuit = construct_walk(resting, 1.0, allowance=0.0)
        ones = [0] if walk.sign > 0 else range(1, len(state))
        gates = (*(Gate("X", (q,), scale=math.pi) for q in ones), *circuit.shape.eigenbasis)
        yield FixedTime(merge(lower(gates), circuit.parameters), is_exact=True, takes_state=False)

    @cached_property
    def _walk(self) -> Walk | str:
        return find_walk(self.problem)

    @cached_property
    def _constructed(self) -> Diagonalisation:
        assert isinstance(self._walk, Walk)
        config = self.problem.config
        target = self.problem.step_target
        tolerance = 1 - target.fidelity if target else config.training.threshold or 0.0
        return construct_walk(self._walk, config.evolution.dt, allowance=_LEFT_OUT * tolerance)


REPRESENTATION = QuantumWalk
