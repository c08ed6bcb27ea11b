"""A stage's result as files, and back."""

from typing import Any

import numpy as np
from pydantic import ValidationError

from vffcli.circuits.diagonalisation import Diagonalisation
from vffcli.circuits.gates import CX, GIVENS
from vffcli.config.schema import StageName
from vffcli.stages.reports import (
    FastForwardReport,
    Report,
    Result,
    SpectrumReport,
    TomographyReport,
    TrainReport,
)
from vffcli.store.documents import (
    OVERLAPPING_PARTS_VERSION,
    DamagedFileError,
    Document,
    json_bytes,
    versioned,
)
from vffcli.store.folder import RunFolder
from vffcli.store.npz import npz_bytes, read_npz
from vffcli.store.tables import fastforward_table, spectrum_table

_REPORTS: dict[StageName, type[Report]] = {
    "train": TrainReport,
    "fastforward": FastForwardReport,
    "tomography": TomographyReport,
    "spectrum": SpectrumReport,
}
_TABLES = {"fastforward": fastforward_table, "spectrum": spectrum_table}


def result_document(result: Result[Report], key: str) -> Document:
    document = versioned({"key": key, **result.report.model_dump(mode="json")})
    has_parts = document.get("parts", 1) > 1
    if has_parts and Diagonalisation.from_arrays(result.arrays).shape.has_overlaps:
        document["format_version"] = OVERLAPPING_PARTS_VERSION
    return document


def write_result(folder: RunFolder, stage: StageName, result: Result[Report], key: str) -> None:
    """The JSON file goes last, so that a stage that is marked as done is whole."""
    folder.write(f"{stage}.npz", npz_bytes(result.arrays))
    document = result_document(result, key)
    if table := _TABLES.get(stage):
        folder.write(f"{stage}.csv", table(document))
    folder.write(f"{stage}.json", json_bytes(document))


def read_result(folder: RunFolder, stage: StageName) -> Result[Any]:
    try:
        report = _REPORTS[stage].model_validate(folder.document(stage))
    except ValidationError as error:
        first = error.errors()[0]
        cause = f"{'.'.join(map(str, first['loc']))}: {first['msg']}"
        raise DamagedFileError.of(folder.path / f"{stage}.json", cause) from error
    if stage == "train":
        read_circuit(folder)
    return Result(report, read_npz(folder.path / f"{stage}.npz"))


def read_circuit(folder: RunFolder) -> Diagonalisation:
    path = folder.path / "train.npz"
    try:
        circuit = Diagonalisation.from_arrays(read_npz(path))
        _check_circuit(circuit)
    except (KeyError, ValueError, TypeError, IndexError) as error:
        raise DamagedFileError.of(path, f"it holds no circuit: {error}") from error
    return circuit


def _check_circuit(circuit: Diagonalisation) -> None:
    """The compiled kernels trust their input, so a file's gates are checked on the way in."""
    shape = circuit.shape
    numbers = [*circuit.parameters, *(gate.scale for gate in shape.eigenbasis)]
    if circuit.parameters.shape != (shape.size,) or not np.isfinite(numbers).all():
        raise ValueError("its angles do not fit its gates")
    for gate in shape.eigenbasis:
        known = gate.axes in (CX, GIVENS) or set(gate.axes) <= set("XYZ")
        width = 2 if gate.axes == GIVENS else len(gate.axes)
        if not known or len(set(gate.qubits)) != width or max(gate.qubits) >= shape.qubits:
            raise ValueError(f"{gate.axes} on qubits {gate.qubits} is no gate")
    totals = len(shape.eigenbasis), shape.angles, len(shape.diagonal), len(shape.network or ())
    if shape.parts and (np.sum([part[:4] for part in shape.parts], axis=0) != totals).any():
        raise ValueError("its parts do not fit its gates")
    for edge in shape.network or ():
        if edge[0] == edge[1] or not all(0 <= qubit < shape.qubits for qubit in edge):
            raise ValueError(f"CX on qubits {edge} is no gate")
