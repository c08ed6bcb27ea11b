"""The decorator for compiled kernels."""

from __future__ import annotations

import gc
import hashlib
import logging
import os
import pickle
import re
import sys
import tempfile
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event
from numba.core.caching import FunctionCache, IndexDataCacheFile

Function = TypeVar("Function", bound=Callable[..., Any])

_IMPORT = re.compile(r"^from ([\w.]+) import", re.MULTILINE)
_COMPILED = re.compile(r"^@(kernel|vector_code)$", re.MULTILINE)


def kernel(function: Function) -> Function:
    """Compile on first call, without the GIL, and keep the machine code for later runs.

    Numba caches in `NUMBA_CACHE_DIR`, beside the source or in the home folder, and raises when it
    can write to none. Then a private temporary folder serves, and failing that, no cache.
    """
    compiled = numba.njit(nogil=True, error_model="numpy", no_cfunc_wrapper=True)(function)
    if compiled is not function:  # With NUMBA_DISABLE_JIT there is nothing to cache.
        try:
            compiled._cache = _Cache(function)
        except RuntimeError:
            with suppress(RuntimeError, OSError):
                compiled._cache = _cache_in(_private_folder(), function)
    return cast(Function, compiled)


class _Announcer(event.Listener):  # type: ignore[misc]
    """Logs that a kernel is being compiled, which is a pause that the command line explains."""

    def on_start(self, started: Any) -> None:
        if _is_ours(started):
            logging.getLogger(__name__).info(
                "compiling kernels for this processor, which can take up to half a minute; later "
                "runs reuse them"
            )

    def on_end(self, ended: Any) -> None:
        pass


class _CollectorPause(event.Listener):  # type: ignore[misc]
    """Turns Python's garbage collector off while a kernel compiles, which saves a tenth of that.

    The compiler makes millions of objects, and the collector would go through them many times.
    """

    def __init__(self) -> None:
        self._was_enabled: list[bool] = []  # A stack, as callees compile within their callers.

    def on_start(self, started: Any) -> None:
        self._was_enabled.append(gc.isenabled())
        if _is_ours(started):
            gc.disable()

    def on_end(self, ended: Any) -> None:
        if self._was_enabled and self._was_enabled.pop():
            gc.enable()


def _is_ours(compilation: Any) -> bool:
    return bool(compilation.data["dispatcher"].py_func.__module__.startswith("vffcli."))


event.register("numba:compile", _Announcer())
event.register("numba:compile", _CollectorPause())


class _Cache(FunctionCache):  # type: ignore[misc]
    """Numba's cache, made to notice changes in what a kernel calls, and to fail no run."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        # Numba looks only at the kernel's own file, yet stores its callees' code with it.
        stamp = self._impl.locator.get_source_stamp(), _fingerprint(function.__module__)
        self._cache_file = _LabelledFiles(self._cache_path, self._impl.filename_base, stamp)

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            return super().load_overload(signature, context)
        # A damaged pickle fails with almost any exception.
        except Exception:
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, signature: Any, data: Any) -> None:
        # What a failed write leaves is never loaded, so it costs only another compilation.
        with suppress(OSError, EOFError, pickle.UnpicklingError):
            super().save_overload(signature, data)


class _LabelledFiles(IndexDataCacheFile):  # type: ignore[misc]
    """Stores with each kernel's code what it was compiled from, and loads only a match.

    Numba writes its index first and reuses the names of code files. After a failed write, or
    a race between two processes, the index can so point to the code of another kernel.
    """

    def save(self, key: Any, data: Any) -> None:
        code = self._dump(data)
        super().save(key, (self._label(key, code), code))

    def load(self, key: Any) -> Any:
        match super().load(key):
            case (label, bytes(code)) if label == self._label(key, code):
                return pickle.loads(code)
        return None

    def _label(self, key: Any, code: bytes) -> tuple[Any, ...]:
        return self._version, self._source_stamp, key, hashlib.sha256(code).digest()


@cache
def _fingerprint(module: str) -> str:
    """A hash of the module's compiled code, and of all that it imports from its own package."""
    path = getattr(sys.modules.get(module), "__file__", None)
    source = ""
    with suppress(OSError, UnicodeDecodeError):
        source = Path(path).read_text(encoding="utf-8") if path else ""
    if not _COMPILED.search(source):
        return ""
    package = module.partition(".")[0] + "."
    imported = [name for name in _IMPORT.findall(source) if name.startswith(package)]
    return hashlib.sha256("".join([source, *map(_fingerprint, imported)]).encode()).hexdigest()


def _private_folder() -> Path:
    """Cache files are code, so a folder that somebody else could write to will not do."""
    if not hasattr(os, "getuid"):
        # On Windows the temporary folder is the user's own. Numba makes the subfolder.
        return Path(tempfile.gettempdir()) / "vffcli-kernels"
    user = os.getuid()
    folder = Path(tempfile.gettempdir()) / f"vffcli-kernels-{user}"
    folder.mkdir(mode=0o700, exist_ok=True)
    status = folder.lstat()
    if status.st_uid != user or status.st_mode & 0o077:
        raise PermissionError(folder)
    return folder


def _cache_in(folder: Path, function: Callable[..., Any]) -> _Cache:
    before = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(folder)
    try:
        return _Cache(function)
    finally:
        numba.config.CACHE_DIR = before
