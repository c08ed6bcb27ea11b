"""A stored run's circuit as a file for other tools."""

from pathlib import Path

from vffcli.circuits.export import export_circuit
from vffcli.config.loading import read_source, resolve
from vffcli.config.resolved import STATE_FILE
from vffcli.errors import InputError
from vffcli.monitor import Progress
from vffcli.store.folder import CONFIG, RunFolder
from vffcli.store.results import read_circuit, read_result


def export_run(path: Path, progress: Progress, *, steps: float | None, format: str) -> bytes:
    """W·D(Nγ)·W† at N = `steps`, or with time as a free parameter."""
    folder = RunFolder.existing(path)
    if points := folder.points():
        raise InputError(
            "this is a sweep or grid, with one circuit for each point. Export one of them, such "
            f"as {next(iter(points.values())).path}.",
            file=str(path),
        )
    if "train" not in folder.stages():
        raise InputError("training is not finished. Run its command again.", file=str(path))
    report = read_result(folder, "train").report
    problem = resolve(read_source(folder.path / CONFIG))
    notes = []
    if report.valid_for != "all states":
        state = problem.initial_state
        named = report.initial_state if isinstance(state, str) else f"the run's {STATE_FILE}"
        notes.append(f"This circuit holds for one initial state only: {named}.")
    if not report.converged:
        notes.append("The training of this circuit did not reach its threshold.")
    content = export_circuit(
        read_circuit(folder),
        steps=steps,
        dt=report.evolution.dt,
        format=format,
        name=problem.config.name,
        notes=notes,
    )
    for note in notes:
        progress.warn(note)
    return content
