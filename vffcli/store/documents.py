"""The JSON files of a run folder: strict, and marked with the format's version."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NoReturn

from vffcli.errors import InputError
from vffcli.stages.stage import Document as Document

FORMAT_VERSION = 1
# Only a circuit whose parts share qubits is marked so. A reader of format 1 would misread it.
OVERLAPPING_PARTS_VERSION = 2
# Only a circuit that is not W·D·W† is marked so.
NEWEST_VERSION = 3


class DamagedFileError(InputError):
    """A file of a run folder is missing or is not what vff wrote."""

    @classmethod
    def of(cls, path: Path, cause: object) -> "DamagedFileError":
        if isinstance(cause, OSError):
            cause = cause.strerror
        return cls(
            f"this file of the run cannot be read ({cause}). Restore it, or run the run's command "
            "again with --force.",
            file=str(path),
        )


def versioned(fields: Mapping[str, Any]) -> Document:
    """The fields with the `format_version` that every stored JSON file begins with."""
    return {"format_version": FORMAT_VERSION, **fields}


def json_bytes(document: Mapping[str, Any]) -> bytes:
    """Strict JSON in ASCII, with each list of plain values on one line."""
    return (_layout(document, "") + "\n").encode("ascii")


def read_document(path: Path) -> Document:
    """Read one of a run's JSON files, refusing a format newer than this release knows."""
    try:
        document = json.loads(path.read_bytes(), parse_constant=_refuse)
    except (OSError, ValueError, RecursionError) as error:
        raise DamagedFileError.of(path, error) from error
    version = document.get("format_version") if isinstance(document, dict) else None
    if not isinstance(version, int) or version < 1:
        raise DamagedFileError.of(path, "it has no format_version")
    newest = OVERLAPPING_PARTS_VERSION if document.get("parts", 1) != 1 else FORMAT_VERSION
    if document.get("until") is not None:
        newest = NEWEST_VERSION
    if version > newest:
        raise InputError(
            f"this file is in format {version}, written by a newer vffcli; this release reads "
            f"formats up to {newest}. Upgrade vffcli to open it.",
            key="format_version",
            file=str(path),
        )
    return dict(document)


def _refuse(constant: str) -> NoReturn:
    raise ValueError(f"{constant} is not JSON")


def _layout(value: Any, margin: str) -> str:
    inner = margin + "  "
    if isinstance(value, Mapping) and value:
        rows = (f"{inner}{json.dumps(str(k))}: {_layout(v, inner)}" for k, v in value.items())
        return "{\n" + ",\n".join(rows) + f"\n{margin}}}"
    if isinstance(value, list | tuple) and any(isinstance(v, dict | list | tuple) for v in value):
        return "[\n" + ",\n".join(inner + _layout(v, inner) for v in value) + f"\n{margin}]"
    return json.dumps(value, allow_nan=False)
