"""Progress on stderr: a live bar in a terminal, and plain, infrequent lines in a log."""

import logging
import sys
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout
from time import monotonic

from rich import progress as bars
from rich.console import Console
from rich.table import Column
from rich.text import Text

from vffcli.cli.streams import printable, tell
from vffcli.monitor import Progress

# Often enough to show life, and seldom enough to keep a batch log short.
LOG_SECONDS = 15.0
_REDRAW_SECONDS = 0.1
# Of a task with fewer parts every update is shown, since the next may be long in coming.
_FEW_PARTS = 100


class Warnings(Progress):
    """Shows each warning once, and nothing else."""

    def __init__(self) -> None:
        self._warned: set[str] = set()

    def warn(self, message: str) -> None:
        if message not in self._warned:
            self._warned.add(message)
            self._write(f"warning: {message}", "yellow")

    def _write(self, text: str, style: str = "") -> None:
        tell(text)


class Log(Warnings):
    """Also shows notes, and a line of progress every `LOG_SECONDS`."""

    def __init__(self) -> None:
        super().__init__()
        self._due = monotonic() + 1

    def note(self, message: str) -> None:
        self._write(message)

    def update(self, task: str, done: int, total: int | None = None, detail: str = "") -> None:
        if monotonic() >= self._due:
            self._due = monotonic() + LOG_SECONDS
            self._write(f"{task}: {_status(done, total, detail)}")


class Terminal(Log):
    """Shows progress as a live bar, with notes and warnings printed above it."""

    def __init__(self, display: bars.Progress) -> None:
        super().__init__()
        self._display, self._due = display, 0.0
        self._bar = display.add_task("starting", total=None, status="")
        self._task: tuple[str, int | None] = ("starting", None)

    def update(self, task: str, done: int, total: int | None = None, detail: str = "") -> None:
        is_rare = (task, total) != self._task or (total or _FEW_PARTS) < _FEW_PARTS
        if monotonic() < self._due and not is_rare:
            return
        self._due = monotonic() + _REDRAW_SECONDS
        status = printable(_status(done, total, detail), sys.stderr)
        if (task, total) != self._task:
            self._display.remove_task(self._bar)
            self._bar = self._display.add_task(
                printable(task, sys.stderr), total=total, status=status
            )
            self._task = (task, total)
        self._display.update(self._bar, completed=done, status=status)

    def _write(self, text: str, style: str = "") -> None:
        self._display.console.print(Text(printable(text, sys.stderr), style), soft_wrap=True)


@contextmanager
def showing_progress(*, quiet: bool) -> Iterator[Progress]:
    """Within this block stdout is kept clean: what a library prints goes to stderr."""
    console = Console(file=sys.stderr)
    with redirect_stdout(sys.stderr):
        if quiet or not (sys.stderr.isatty() and console.is_interactive):
            with _noting_compilation(Warnings() if quiet else Log()) as progress:
                yield progress
            return
        with (
            bars.Progress(
                bars.SpinnerColumn("dots" if console.encoding.startswith("utf") else "line"),
                bars.TextColumn("{task.description}", markup=False),
                bars.BarColumn(bar_width=10),
                bars.TimeElapsedColumn(),
                bars.TextColumn(
                    "{task.fields[status]}",
                    markup=False,
                    table_column=Column(no_wrap=True, ratio=1),
                ),
                console=console,
                transient=True,
                expand=True,
                refresh_per_second=5,
            ) as display,
            _noting_compilation(Terminal(display)) as progress,
        ):
            yield progress


@contextmanager
def _noting_compilation(progress: Progress) -> Iterator[Progress]:
    """Show, once, the note that `jit` logs when it compiles a kernel.

    It comes through the logging module because kernels are called from code that has no monitor.
    """
    logger, noted = logging.getLogger("vffcli.jit"), set()

    def note(record: logging.LogRecord) -> bool:
        if record.msg not in noted:
            noted.add(record.msg)
            progress.note(record.msg)
        return False

    logger.setLevel(logging.INFO)
    logger.addFilter(note)
    try:
        yield progress
    finally:
        logger.removeFilter(note)
        logger.setLevel(logging.NOTSET)


def _status(done: int, total: int | None, detail: str) -> str:
    """With no total, the detail alone says how far the task has come."""
    share = f"{done:,} of {total:,} done" if total else ""
    return "; ".join(filter(None, (detail, share)))
