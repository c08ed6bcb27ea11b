"""Checks of keys against each other and against the number of qubits."""

from vffcli import limits
from vffcli.config.schema import Config, StageName
from vffcli.config.sections import Ansatz, Sequency
from vffcli.errors import InputError


def check_consistency(config: Config, qubits: int) -> None:
    """Refuse what cannot work together, naming the key to change."""
    _check_ansatz(config.ansatz, qubits)
    _check_training(config, qubits)
    _check_tomography(config, qubits)
    for stage in ("train", "fastforward", "tomography", "spectrum"):
        _check_representation(config, stage, qubits)


def _check_ansatz(ansatz: Ansatz, qubits: int) -> None:
    if ansatz.kind == "zx" and qubits > 1:
        reason = f"`zx` is for one qubit, and the model has {qubits}; use auto or layered"
        raise InputError(reason, "ansatz.kind")
    if isinstance(ansatz.diagonal, Sequency) and ansatz.diagonal.sequency > qubits:
        raise InputError(
            f"{qubits} qubits have only 2^{qubits} Walsh terms; give at most {qubits}",
            "ansatz.diagonal.sequency",
        )
    if isinstance(ansatz.coupling, list):
        _check_coupling(ansatz.coupling, qubits)


def _check_coupling(pairs: list[tuple[int, int]], qubits: int) -> None:
    neighbours: dict[int, set[int]] = {qubit: set() for qubit in range(qubits)}
    for index, (a, b) in enumerate(pairs):
        if a == b or max(a, b) >= qubits:
            reason = f"[{a}, {b}] must join two different qubits, from 0 to {qubits - 1}"
            raise InputError(reason, f"ansatz.coupling.{index}")
        neighbours[a].add(b)
        neighbours[b].add(a)
    frontier = [0]
    while frontier:
        frontier += neighbours.pop(frontier.pop(), ())
    if neighbours:
        reason = f"no path joins qubit {min(neighbours)} to qubit 0; add pairs to connect them"
        raise InputError(reason, "ansatz.coupling")


def _check_training(config: Config, qubits: int) -> None:
    training, backend = config.training, config.backend_for("train")
    if training.cost == "state" and qubits > limits.STATE_QUBITS:
        reason = f"`state` is limited to {limits.STATE_QUBITS} qubits, and the model has {qubits}"
        raise InputError(reason, "training.cost")
    if backend.kind == "exact":
        return
    classically = "or train classically with `training: {backend: {kind: exact}}`"
    if config.evolution.method == "exact":
        raise InputError(
            f"training on {backend.kind} runs U as a circuit, which the exact step is not; use "
            f"`method: trotter`, {classically}",
            "evolution.method",
        )
    if training.optimizer in ("lm", "lbfgs"):
        raise InputError(
            f"{training.optimizer} needs noiseless costs, and {backend.kind} samples them; use "
            f"auto, natural or gd, {classically}",
            "training.optimizer",
        )


def _check_tomography(config: Config, qubits: int) -> None:
    if config.tomography is None:
        return
    if qubits > limits.TOMOGRAPHY_QUBITS:
        raise InputError(
            f"process tomography is limited to {limits.TOMOGRAPHY_QUBITS} qubits, and the model "
            f"has {qubits}; remove this section",
            "tomography",
        )
    if config.training.cost == "state":
        raise InputError(
            "`cost: state` learns the evolution of one state only, and tomography tests all "
            "states; remove this section, or train with `cost: lhst`",
            "tomography",
        )


def _check_representation(config: Config, stage: StageName, qubits: int) -> None:
    backend = config.backend_for(stage)
    if backend.kind != "exact" or backend.representation != "dense":
        return
    if qubits > limits.DENSE_QUBITS and config.training.cost != "state":
        section = "training" if stage == "train" else stage
        raise InputError(
            f"dense matrices are limited to {limits.DENSE_QUBITS} qubits, and the model has "
            f"{qubits}; use auto for a free-fermion chain, or `training.cost: state`",
            ("" if backend is config.backend else f"{section}.") + "backend.representation",
        )
