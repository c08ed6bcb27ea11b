"""Variational Fast Forwarding: fixed-depth circuits for long-time quantum simulation.

The names in `__all__` are the public ones; every submodule is private.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from vffcli.errors import InputError, VffError

if TYPE_CHECKING:
    from vffcli.workflow.interface.api import (
        correlations,
        fastforward,
        load_config,
        open_run,
        spectrum,
        tomography,
        train,
    )

__all__ = [
    "InputError",
    "VffError",
    "correlations",
    "fastforward",
    "load_config",
    "open_run",
    "spectrum",
    "tomography",
    "train",
]


def __getattr__(name: str) -> object:
    # Imported on first use, so that the command starts quickly.
    if name in __all__:
        return getattr(import_module("vffcli.workflow.interface.api"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
