"""The decorator for compiled kernels."""

from __future__ import annotations

import os
import tempfile
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Compile on first call, without the GIL, and keep the machine code for later runs.

    Numba caches in `NUMBA_CACHE_DIR`, beside the source or in the home folder, and raises when it
    can write to none. Then a private temporary folder serves, and failing that, no cache.
    """
    compiled = numba.njit(nogil=True, error_model="numpy")(function)
    if compiled is not function:  # With NUMBA_DISABLE_JIT there is nothing to cache.
        try:
            compiled.enable_caching()
        except RuntimeError:
            with suppress(RuntimeError, OSError):
                _cache_in(_private_folder(), compiled)
    return cast(Function, compiled)


def _private_folder() -> Path:
    """Cache files are code, so a folder that somebody else could write to will not do."""
    user = os.getuid()
    folder = Path(tempfile.gettempdir()) / f"vffcli-kernels-{user}"
    folder.mkdir(mode=0o700, exist_ok=True)
    status = folder.lstat()
    if status.st_uid != user or status.st_mode & 0o077:
        raise PermissionError(folder)
    return folder


def _cache_in(folder: Path, compiled: Any) -> None:
    before = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(folder)
    try:
        compiled.enable_caching()
    finally:
        numba.config.CACHE_DIR = before
