"""One excitation of any Hamiltonian that conserves their number, on any number of qubits."""

from __future__ import annotations

from functools import cached_property

from vffcli.circuits.diagonalisation import Diagonalisation
from vffcli.circuits.length import count_cx, shape_objection
from vffcli.representations.protocol import Prospect, Representation
from vffcli.representations.simulator import ForeignCircuitError
from vffcli.representations.walk.sector import Walk, construct_walk, find_walk
from vffcli.representations.walk.simulator import WalkSimulator
from vffcli.training.task import Outcome, Task

# Levels of this share of the tolerance, in all, get no gates. No figure of a run then shows it.
_LEFT_OUT = 1e-6


class QuantumWalk(Representation):
    one_state = True

    @cached_property
    def simulator(self) -> WalkSimulator:
        if isinstance(self._walk, str):
            raise ForeignCircuitError(f"this is no quantum walk, as {self._walk}", "model")
        return WalkSimulator(self.problem, self._walk)

    def refusal(self) -> str | None:
        if isinstance(self._walk, str):
            return self._walk
        if self.problem.config.evolution.method == "trotter":
            return "one excitation is solved for `evolution.method: exact` only"
        return None

    def objection(self) -> str | None:
        return shape_objection(self.problem, lambda: self._constructed.shape)

    def prospect(self) -> Prospect:
        shape = self._constructed.shape
        words = f"a quantum walk of one excitation over {len(shape.diagonal):,} levels"
        return Prospect(
            words, self.objection() is None, count_cx(shape, self.problem.config.ansatz)
        )

    def train(self, task: Task) -> Outcome:
        trained, target = self._constructed, self.problem.config.training.target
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

    @cached_property
    def _walk(self) -> Walk | str:
        return find_walk(self.problem)

    @cached_property
    def _constructed(self) -> Diagonalisation:
        assert isinstance(self._walk, Walk)
        config = self.problem.config
        target = config.training.target
        tolerance = 1 - target.fidelity if target else config.training.threshold or 0.0
        return construct_walk(self._walk, config.evolution.dt, allowance=_LEFT_OUT * tolerance)


REPRESENTATION = QuantumWalk
