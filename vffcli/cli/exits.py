"""How a command ends when it does not end well: one message, and an exit code."""

import os
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import typer

from vffcli.cli.streams import tell
from vffcli.errors import InputWarning, VffError, explain
from vffcli.workflow.running.signals import Interrupted, handling_signals


@contextmanager
def reporting() -> Iterator[None]:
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

    def show(message: Warning | str, category: type[Warning], *rest: Any, **named: Any) -> None:
        if category is not InputWarning:
            usual(message, category, *rest, **named)
        elif str(message) not in shown:
            shown.add(str(message))
            tell(f"warning: {message}")

    with warnings.catch_warnings(action="always", category=InputWarning):
        warnings.showwarning = show
        yield
