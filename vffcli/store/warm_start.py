"""The circuit from which a training starts, and the copy of it that a run keeps."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from vffcli.config.problem import Problem
from vffcli.errors import InputError
from vffcli.hamiltonians.pauli import Pauli, PauliSum
from vffcli.inputs.text import system_path
from vffcli.store.documents import DamagedFileError, json_bytes, versioned
from vffcli.store.folder import RunFolder

if TYPE_CHECKING:
    from vffcli.circuits.diagonalisation import Diagonalisation

_KEY = "training.warm_start"


@dataclass(frozen=True, eq=False)
class WarmStart:
    """A trained circuit, with the Hamiltonian and the step for which it was trained."""

    circuit: Diagonalisation
    hamiltonian: PauliSum
    dt: float
    # Whether it is the point before in a sweep, so that the way from there may be retraced.
    in_sweep: bool = False

    def files(self) -> dict[str, bytes]:
        """As much of a run folder as `read_warm_start` reads."""
        from vffcli.store.npz import npz_bytes

        fields = {
            "qubits": self.hamiltonian.qubits,
            "hamiltonian": self.hamiltonian.labelled(),
            "evolution": {"dt": self.dt},
            "in_sweep": self.in_sweep,
        }
        return {
            "train.npz": npz_bytes(self.circuit.to_arrays()),
            "train.json": json_bytes(versioned(fields)),
        }


def check_warm_start(problem: Problem) -> RunFolder | None:
    """Find the run that `training.warm_start` names, without loading its arrays."""
    if problem.config.training.warm_start is None:
        return None
    folder = RunFolder(system_path(problem.config.training.warm_start))
    if folder.points():
        raise InputError(
            f"{folder.path} holds a sweep or grid. Name one of its points, such as "
            f"{folder.point(0).path}.",
            key=_KEY,
        )
    if len(folder.present(["train.json", "train.npz"])) < 2:
        raise InputError(
            f"{folder.path} holds no finished training (train.json and train.npz). Name a run "
            "folder, relative to the config file.",
            key=_KEY,
        )
    theirs, ours = _read_step(folder)[0].qubits, problem.hamiltonian.qubits
    if theirs != ours:
        raise InputError(
            f"{folder.path} was trained on {theirs} qubits, and this model has {ours}. "
            "Start from a run of the same size.",
            key=_KEY,
        )
    return folder


def read_warm_start(folder: RunFolder) -> WarmStart:
    from vffcli.circuits.diagonalisation import require_diagonalisation
    from vffcli.store.results import read_circuit

    circuit = require_diagonalisation(read_circuit(folder), "a warm start needs", _KEY)
    return WarmStart(circuit, *_read_step(folder))


def read_sweep_start(point_before: RunFolder) -> WarmStart | None:
    """None if that point's circuit is not W·D·W†, so that the next begins afresh."""
    from vffcli.circuits.diagonalisation import Diagonalisation
    from vffcli.store.results import read_circuit

    if not isinstance(circuit := read_circuit(point_before), Diagonalisation):
        return None
    return replace(WarmStart(circuit, *_read_step(point_before)), in_sweep=True)


def _read_step(folder: RunFolder) -> tuple[PauliSum, float, bool]:
    document = folder.document("train")
    try:
        terms = tuple((_pauli(label), float(c)) for label, c in document["hamiltonian"])
        hamiltonian = PauliSum(int(document["qubits"]), terms)
        return hamiltonian, float(document["evolution"]["dt"]), document.get("in_sweep") is True
    except (KeyError, ValueError, TypeError, AttributeError) as error:
        raise DamagedFileError.of(folder.path / "train.json", f"bad field {error}") from error


def _pauli(label: str) -> Pauli:
    factors = [factor for factor in label.split() if factor != "I"]
    return Pauli.of("".join(f[0] for f in factors), [int(f[1:]) for f in factors])
