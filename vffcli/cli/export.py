"""`vff export`."""

import sys
from pathlib import Path

from vffcli import limits
from vffcli.cli.progress import Warnings
from vffcli.cli.streams import emit, tell
from vffcli.errors import InputError
from vffcli.store.disk import write_atomically, writing
from vffcli.store.folder import OWN_NAMES, RunFolder

_SUFFIXES = {".qpy": "qpy", ".qasm2": "qasm2", ".braket": "braket"}


def export(
    run: Path,
    *,
    steps: float | None,
    time: float | None,
    format: str | None,
    output: Path | None,
    shortest: bool,
    with_state: bool,
    controlled: bool,
) -> None:
    if time is not None:
        if steps is not None:
            raise InputError("give this or --steps, and not both.", "--time")
        steps = _steps_of(time, run)
    if steps is not None and not 0 <= steps <= limits.STEP:
        raise InputError(f"give a number from 0 to {limits.STEP:.0e}, not {steps:g}.", "--steps")
    if output == Path("-"):
        output = None
    format = format or _SUFFIXES.get(output.suffix.lower() if output else "", "qasm3")
    if steps is None and shortest:
        raise InputError(
            "the shortest circuit is for one time. Give --steps or --time.", "--shortest"
        )
    if steps is None and format == "qasm2":
        raise InputError(
            "OpenQASM 2 has no free parameters. Give --steps, or use --format qasm3 or qpy",
            "--format",
        )
    if output is not None:
        _check_output(output)
    elif format == "qpy" and sys.stdout.isatty():
        raise InputError("QPY is binary. Name a file with -o, or redirect stdout.", "--format")
    from vffcli.workflow.interface.export import export_run

    content = export_run(
        run, Warnings(),
        steps=steps, format=format, shortest=shortest, with_state=with_state, controlled=controlled,
    )  # fmt: skip
    if output is None:
        emit(content)
    elif output.is_symlink() or (output.exists() and not output.is_file()):
        # A link, pipe or device is written through, not replaced.
        with writing(output):
            output.write_bytes(content)
    else:
        write_atomically(output, content)
        tell(f"wrote {output}")


def _steps_of(time: float, run: Path) -> float:
    from vffcli.config.sections import steps_of_times
    from vffcli.store.results import read_result
    from vffcli.workflow.interface.export import trained_run

    dt = read_result(trained_run(run), "train").report.evolution.dt
    if not 0 <= time <= limits.STEP * dt:
        raise InputError(f"give a number from 0 to {limits.STEP * dt:.3g}, not {time:g}.", "--time")
    (steps,) = steps_of_times([time], dt)
    return steps


def _check_output(output: Path) -> None:
    if output.is_dir():
        raise InputError(f"{output} is a folder. Name a file.", "-o")
    target = output.resolve()
    if target.name in OWN_NAMES and RunFolder(target.parent).key() is not None:
        raise InputError(f"{output} is a part of a stored run. Name another file.", "-o")
