"""One initial state of any Hamiltonian, on as many qubits as a state vector can have."""

from __future__ import annotations

from functools import cached_property

from vffcli import limits
from vffcli.config.names import StageName
from vffcli.representations.protocol import Forecast, Representation
from vffcli.representations.state.goal import check_state
from vffcli.representations.state.simulator import StateSimulator
from vffcli.representations.state.training import state_forecast, train_state
from vffcli.training.task import Outcome, Task


class StateVectors(Representation):
    one_state = True
    quick_qubits = limits.STATE_QUBITS

    def refusal(self) -> str | None:
        if (qubits := self.problem.hamiltonian.qubits) > limits.STATE_QUBITS:
            return f"it has {qubits} qubits, and state vectors are limited to {limits.STATE_QUBITS}"
        return None

    def check(self, stage: StageName) -> None:
        check_state(self.problem, self.simulator)

    def advice(self) -> str | None:
        if self.refusal():
            return None
        return "train for one initial state that overlaps few levels: `training.cost: state`"

    def forecast(self) -> Forecast:
        return state_forecast(self.problem, self.simulator)

    def train(self, task: Task) -> Outcome:
        return train_state(task, self.simulator, self.registry.starts)

    @property
    def has_quick_trajectory(self) -> bool:
        return self.problem.hamiltonian.qubits <= limits.DENSE_QUBITS

    @cached_property
    def simulator(self) -> StateSimulator:
        return StateSimulator(self.problem)


REPRESENTATION = StateVectors
