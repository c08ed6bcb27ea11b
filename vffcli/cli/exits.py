"""How a command ends when it does not end well: one message, and an exit code."""

import os
from collections.abc import Iterator
from contextlib import contextmanager

import typer

from vffcli.cli.streams import tell
from vffcli.errors import VffError, explain
from vffcli.workflow.signals import Interrupted, handling_signals


@contextmanager
def reporting() -> Iterator[None]:
    try:
        with handling_signals():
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
