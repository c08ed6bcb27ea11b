"""`manifest.json`: what a folder holds, and the only place for clock times and host facts."""

from __future__ import annotations

import platform
from datetime import UTC, datetime
from functools import cache
from importlib import metadata
from typing import Literal

from pydantic import BaseModel, ConfigDict, Field

from vffcli.resources import cores

Kind = Literal["run", "sweep", "grid"]

_PACKAGES = ("vffcli", "numpy", "scipy", "numba", "qiskit", "qiskit-aer", "qiskit-ibm-runtime")


def _now() -> str:
    return datetime.now(UTC).isoformat(timespec="seconds")


@cache
def current_versions() -> dict[str, str]:
    """The versions of everything on which a result depends."""
    return {"python": platform.python_version(), **{name: _version(name) for name in _PACKAGES}}


def _version(package: str) -> str:
    try:
        return metadata.version(package)
    except metadata.PackageNotFoundError:
        return "not installed"


def _host() -> dict[str, str | int]:
    return {
        "name": platform.node(),
        "system": platform.system(),
        "machine": platform.machine(),
        "cores": cores(),
    }


class _Stamp(BaseModel):
    model_config = ConfigDict(frozen=True)

    time: str = Field(default_factory=_now)
    versions: dict[str, str] = Field(default_factory=current_versions)
    host: dict[str, str | int] = Field(default_factory=_host)


class StageRecord(_Stamp):
    """When, where and how long a stage ran. `seconds` counts from the last time it was resumed."""

    seconds: float
    blas_threads: int
    job_ids: list[str] = Field(default_factory=list)
    qpu_seconds: float | None = None


class Manifest(_Stamp):
    """The folder's kind, the key of its training, where and when it was made, and its stages."""

    kind: Kind
    key: str
    stages: dict[str, StageRecord] = Field(default_factory=dict)
