"""Runtime's fake devices: snapshots of real ones, simulated on this machine."""

from __future__ import annotations

import difflib
import warnings
from functools import cache
from typing import TYPE_CHECKING

from vffcli import resources
from vffcli.errors import InputError

if TYPE_CHECKING:
    from qiskit.providers import BackendV2


def is_fake(name: str) -> bool:
    return name.startswith("fake_")


@cache
def fake_device(name: str) -> BackendV2:
    """Runtime's fake device of this name, such as `fake_manila`. Callers share it."""
    with resources.keep_affinity():
        from qiskit_ibm_runtime import fake_provider

    # Runtime's own provider builds every device in order to find one.
    classes = {
        kind.backend_name: kind
        for kind in vars(fake_provider).values()
        if getattr(kind, "backend_name", None)
    }
    if name not in classes:
        close = difflib.get_close_matches(
            "fake_" + name.split("_", 1)[-1], classes, n=1, cutoff=0.8
        )
        mend = f"did you mean {close[0]}?" if close else "choose from " + ", ".join(sorted(classes))
        raise InputError(f"there is no fake device named {name}; {mend}")
    with warnings.catch_warnings(action="ignore"):
        return classes[name]()
