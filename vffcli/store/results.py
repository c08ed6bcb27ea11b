"""Write a stage's result as its JSON, NPZ and CSV files, and read it back."""

from typing import Any

from pydantic import ValidationError

from vffcli.circuits.diagonalisation import Diagonalisation
from vffcli.circuits.timed import KIND, TimedCircuit
from vffcli.config.names import StageName
from vffcli.representations.registry import load_circuit
from vffcli.stages.reports import Report, Result
from vffcli.stages.stage import stage_named
from vffcli.store.documents import (
    NEWEST_VERSION,
    OVERLAPPING_PARTS_VERSION,
    DamagedFileError,
    Document,
    json_bytes,
    versioned,
)
from vffcli.store.folder import RunFolder
from vffcli.store.npz import npz_bytes, read_npz
from vffcli.store.tables import TABLES


def result_document(result: Result[Report], key: str) -> Document:
    """The content of the stage's JSON file, marked with the oldest format that can hold it."""
    document = versioned({"key": key, **result.report.model_dump(mode="json")})
    has_parts = document.get("parts", 1) > 1
    if has_parts and Diagonalisation.from_arrays(result.arrays).shape.has_overlaps:
        document["format_version"] = OVERLAPPING_PARTS_VERSION
    if KIND in result.arrays:
        document["format_version"] = NEWEST_VERSION
    return document


def write_result(folder: RunFolder, stage: StageName, result: Result[Report], key: str) -> None:
    """The JSON file goes last, so that a stage that is marked as done is whole."""
    folder.write(f"{stage}.npz", npz_bytes(result.arrays))
    document = result_document(result, key)
    if table := TABLES.get(stage):
        folder.write(f"{stage}.csv", table(document))
    folder.write(f"{stage}.json", json_bytes(document))


def read_result(folder: RunFolder, stage: StageName) -> Result[Any]:
    try:
        report = stage_named(stage).report_class().model_validate(folder.document(stage))
    except ValidationError as error:
        first = error.errors()[0]
        cause = f"{'.'.join(map(str, first['loc']))}: {first['msg']}"
        raise DamagedFileError.of(folder.path / f"{stage}.json", cause) from error
    if stage == "train":
        read_circuit(folder)
    return Result(report, read_npz(folder.path / f"{stage}.npz"))


def read_circuit(folder: RunFolder) -> TimedCircuit:
    """The circuit in train.npz. It is checked, since compiled kernels would trust a damaged one."""
    path = folder.path / "train.npz"
    try:
        circuit = load_circuit(read_npz(path))
        circuit.check()
    except (KeyError, ValueError, TypeError, IndexError) as error:
        raise DamagedFileError.of(path, f"it holds no circuit: {error}") from error
    return circuit
