"""Any Hamiltonian on few qubits. Checking a config loads this, so numerical libraries wait."""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING

from vffcli import limits
from vffcli.config.names import StageName
from vffcli.config.sections import FastForward
from vffcli.errors import InputError
from vffcli.representations.protocol import Forecast, Representation, decades
from vffcli.resources import available_memory

if TYPE_CHECKING:
    from vffcli.representations.dense.simulator import DenseSimulator
    from vffcli.training.task import Outcome, Task

_MATRICES = 13  # The most d×d matrices that a stage holds at once.


class DenseMatrices(Representation):
    # Up to here a stage takes about a second on matrices, and they give every figure exactly.
    quick_qubits = 8

    def refusal(self) -> str | None:
        if (qubits := self.problem.hamiltonian.qubits) > limits.DENSE_QUBITS:
            return f"it has {qubits} qubits, and matrices are limited to {limits.DENSE_QUBITS}"
        return None

    def check(self, stage: StageName) -> None:
        config, hamiltonian = self.problem.config, self.problem.hamiltonian
        qubits, order = hamiltonian.qubits, config.evolution.order
        most = limits.DENSE_ROTATION_WORK // (4**qubits * config.evolution.sweeps)
        if (terms := len(hamiltonian.active)) > most:
            raise InputError(
                f"matrices on {qubits} qubits are limited to {most:,} terms at order {order}, and "
                f"the model has {terms:,}; drop its smallest terms, or use `training.cost: state`",
                "model",
            )
        if (needed := _MATRICES * 16 * 4**qubits) > (free := available_memory()):
            raise InputError(
                f"matrices on {qubits} qubits need about {needed / 2**30:.1f} GB, and this process "
                f"may use {free / 2**30:.1f} GB; ask for more memory, or use "
                "`training.cost: state`",
                "model",
            )
        optimizer, most = config.training.optimizer, limits.GAUSS_NEWTON_QUBITS
        if stage == "train" and optimizer in ("lm", "natural") and qubits > most:
            raise InputError(
                f"{optimizer} holds a d×d matrix for each angle, and serves up to {most} qubits; "
                "use lbfgs or auto",
                "training.optimizer",
            )
        section, most = config.fastforward or FastForward(), limits.DENSE_STEP_WORK
        steps = section.listed_steps(config.evolution.dt)
        if stage == "fastforward" and steps and len(steps) > most // 8**qubits:
            raise InputError(
                f"on {qubits} qubits each step takes several matrix products; list at most "
                f"{most // 8**qubits:,}",
                "fastforward.times" if section.times else "fastforward.steps",
            )

    def forecast(self) -> Forecast:
        from vffcli.representations.dense.training import dense_forecast

        return dense_forecast(self.problem)

    def train(self, task: Task) -> Outcome:
        from vffcli.representations.dense.training import train_dense

        return train_dense(task, self.simulator.matrices, self.registry.starts())

    @cached_property
    def simulator(self) -> DenseSimulator:
        from vffcli.representations.dense.simulator import DenseSimulator

        return DenseSimulator(self.problem)

    @property
    def is_heavy(self) -> bool:
        return self.problem.hamiltonian.qubits > self.quick_qubits

    def default_steps(self) -> list[int]:
        if not self.is_heavy:
            return super().default_steps()
        is_slow = self.problem.hamiltonian.qubits >= limits.DENSE_QUBITS - 1
        return decades((1,) if is_slow else (1, 3), 6)


REPRESENTATION = DenseMatrices
