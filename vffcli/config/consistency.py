"""Checks of keys against each other and against the number of qubits."""

from vffcli import limits
from vffcli.config.period import check_period
from vffcli.config.problem import Until
from vffcli.config.schema import Config
from vffcli.config.sections import Ansatz, Sequency, TimeRange, Tomography, listed
from vffcli.errors import InputError
from vffcli.hamiltonians.graphs import spanning_tree


def check_consistency(config: Config, qubits: int, dt: float) -> None:
    """Refuse what cannot work together, naming the key to change."""
    _check_ansatz(config.ansatz, qubits)
    _check_training(config)
    _check_times(config, dt)
    if config.evolution.is_periodic:
        check_period(config)
    _check_until(config, dt)
    _check_tomography(config, qubits)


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
    for index, (a, b) in enumerate(pairs):
        if a == b or max(a, b) >= qubits:
            reason = f"[{a}, {b}] must join two different qubits, from 0 to {qubits - 1}"
            raise InputError(reason, f"ansatz.coupling.{index}")
    if apart := set(range(qubits)) - set(spanning_tree(0, pairs)):
        reason = f"no path joins qubit {min(apart)} to qubit 0; add pairs to connect them"
        raise InputError(reason, "ansatz.coupling")


def _check_training(config: Config) -> None:
    training, backend = config.training, config.backend_for("train")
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


def _check_times(config: Config, dt: float) -> None:
    if not (config.fastforward and (times := config.fastforward.times)):
        return
    if (last := times.stop if isinstance(times, TimeRange) else max(times)) > limits.STEP * dt:
        raise InputError(
            f"time {last:g} is more than {limits.STEP:.0e} steps of dt = {dt:g}, where rounding "
            f"decides the phases; stop at {limits.STEP * dt:g}",
            "fastforward.times",
        )


def _check_until(config: Config, dt: float) -> None:
    if not (config.training.target and (until := config.training.target.until)):
        return
    if not 1 / limits.STEP <= until / dt <= limits.STEP:
        raise InputError(
            f"time {until:g} is {until / dt:.3g} steps of dt = {dt:g}, and must be between "
            f"{1 / limits.STEP:.0e} and {limits.STEP:.0e} of them",
            "training.target.until",
        )
    asked: dict[str, float] = {}
    if (section := config.fastforward) and (steps := section.listed_steps(dt)):
        asked["fastforward.times" if section.times else "fastforward.steps"] = steps[-1]
    if config.tomography and config.tomography.steps != Tomography().steps:
        asked["tomography.steps"] = listed(config.tomography.steps)[-1]
    for key, last in asked.items():
        if not Until(until, until / dt, 0.0).allows(last):
            raise InputError(
                f"this goes to time {last * dt:.6g} (step {last:,.6g}), and the circuit is trained "
                f"only up to `training.target.until`, {until:g} (step {until / dt:,.6g}); stop "
                "there, or raise `until`",
                key,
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
    if config.training.one_state:
        raise InputError(
            "`cost: state` learns the evolution of one state only, and tomography tests all "
            "states; remove this section, or train with `cost: lhst`",
            "tomography",
        )
