"""What a command writes to stdout and stderr, and how it ends when something goes wrong.

Text is made safe for any terminal and locale. An error becomes one message and an exit code.
"""

import os
import re
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, TextIO

import typer

from vffcli.errors import InputWarning, VffError, explain
from vffcli.workflow.running.signals import Interrupted, handling_signals

_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")


def printable(text: str, stream: TextIO) -> str:
    """Spell out control characters, which a terminal would obey, and what cannot be encoded."""
    text = _CONTROL.sub(lambda match: f"\\x{ord(match[0]):02x}", text)
    encoding = stream.encoding or "utf-8"
    return text.encode(encoding, "backslashreplace").decode(encoding)


def show(text: str) -> None:
    """A result, on stdout."""
    print(printable(text, sys.stdout), flush=True)


def tell(text: str) -> None:
    """A message, on stderr."""
    print(printable(text, sys.stderr), file=sys.stderr, flush=True)


def emit(content: bytes) -> None:
    """A file's content, on stdout."""
    sys.stdout.flush()
    sys.stdout.buffer.write(content)
    sys.stdout.buffer.flush()


@contextmanager
def reporting() -> Iterator[None]:
    """Within this block, an error or a signal ends the command with a message and its exit code."""
    try:
        with handling_signals(), _showing_input_warnings():
            yield
    except Interrupted as stop:
        tell(f"interrupted by {stop.name}; run the same command again to continue")
        raise typer.Exit(stop.exit_code) from None
    except BrokenPipeError:
        # Typer ends quietly when the reader, such as `head`, has seen enough.
        raise
    except Exception as error:
        if os.environ.get("VFF_TRACEBACK"):
            raise
        tell(f"error: {explain(error)}")
        raise typer.Exit(error.exit_code if isinstance(error, VffError) else 1) from None


@contextmanager
def _showing_input_warnings() -> Iterator[None]:
    """Print each once, like vff's other warnings, and without Python's file and line."""
    shown: set[str] = set()
    usual = warnings.showwarning

    def show_warning(
        message: Warning | str, category: type[Warning], *rest: Any, **named: Any
    ) -> None:
        if category is not InputWarning:
            usual(message, category, *rest, **named)
        elif str(message) not in shown:
            shown.add(str(message))
            tell(f"warning: {message}")

    with warnings.catch_warnings(action="always", category=InputWarning):
        warnings.showwarning = show_warning
        yield
