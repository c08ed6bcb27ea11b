"""`vff inspect`."""

import math
import sys
from collections.abc import Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path

from vffcli.cli.streams import emit
from vffcli.cli.summary import print_inspection
from vffcli.config.loading import read_source, source_for_hamiltonian
from vffcli.config.problem import Problem
from vffcli.config.resolution import resolve
from vffcli.errors import InputError
from vffcli.inputs.circuit_files import HEAD_BYTES, SUFFIXES, is_circuit
from vffcli.store.documents import json_bytes, versioned
from vffcli.store.folder import config_file


def inspect(path: Path, overrides: Sequence[str], *, until: float | None, json: bool) -> None:
    if until is not None:
        if not 0 < until < math.inf:
            raise InputError(f"give a positive time, not {until:g}.", "--until")
        # The time takes the place of the config's own goal, and of the times of its later stages.
        replaced = ("training.threshold", "training.target.steps", "fastforward", "tomography")
        cleared = [f"{key}=null" for key in replaced]
        overrides = [*overrides, *cleared, f"training.target.until={until!r}"]
    problem = _read(config_file(path), overrides)
    from vffcli.stages import inspection

    document = versioned(inspection.inspect(problem).model_dump(mode="json"))
    print_inspection(str(path), document, sys.stderr if json else sys.stdout)
    if json:
        emit(json_bytes(document))


def _read(path: Path, overrides: Sequence[str]) -> Problem:
    """A YAML file is taken for a config first, and any other for a Hamiltonian first.

    A matrix that is not Hermitian may still be the unitary of a period.
    """
    as_circuit = partial(source_for_hamiltonian, path, overrides, "circuit")
    if _is_circuit(path):
        return resolve(as_circuit())
    as_file = partial(source_for_hamiltonian, path, overrides)
    as_config = partial(read_source, path, overrides)
    is_yaml = path.suffix.lower() in (".yaml", ".yml")
    first, second = (as_config, as_file) if is_yaml else (as_file, as_config)
    if path.suffix.lower() == ".npy":
        second = as_circuit
    try:
        return resolve(first())
    except InputError as error:
        try:
            return resolve(second())
        except InputError:
            raise error from None


def _is_circuit(path: Path) -> bool:
    """A pipe can be read only once, so its beginning is not looked at."""
    with suppress(OSError):
        if path.is_file():
            with path.open("rb") as stream:
                return is_circuit(stream.read(HEAD_BYTES))
    return path.suffix.lower() in SUFFIXES
