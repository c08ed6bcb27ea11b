"""What `fastforward` cannot do."""

from __future__ import annotations

from vffcli import limits
from vffcli.config.backends import Exact
from vffcli.config.problem import Problem
from vffcli.config.sections import FastForward
from vffcli.errors import InputError


def check_fastforward(problem: Problem, *, is_dry_run: bool) -> None:
    config, qubits = problem.config, problem.hamiltonian.qubits
    if "qaqc" in (config.fastforward or FastForward()).compare and qubits > limits.QAQC_QUBITS:
        raise InputError(
            f"qaqc compiles the step on matrices, for up to {limits.QAQC_QUBITS} qubits; "
            "compare with trotter alone",
            "fastforward.compare",
        )
    if (config.fastforward or FastForward()).circuit == "shortest":
        from vffcli.stages.initial_state import check_state

        check_state(problem, needs_circuit=True)
    if not isinstance(config.backend_for("fastforward"), Exact):
        from vffcli.stages.fastforward.race import check_race

        check_race(problem, is_dry_run=is_dry_run)
