"""`vff show`."""

import sys
from contextlib import suppress
from pathlib import Path

from pydantic import ValidationError

from vffcli.cli.stages import json_document
from vffcli.cli.streams import emit, show
from vffcli.cli.summary import print_summary
from vffcli.config.loading import read_source
from vffcli.errors import InputError
from vffcli.store.documents import DamagedFileError, json_bytes
from vffcli.store.folder import CONFIG, EARLIER, RunFolder
from vffcli.store.results import read_circuit, read_result
from vffcli.workflow.running.outcomes import RunOutcome, SeriesOutcome, SweepReport

# More than this would take long to draw, and longer to read.
_DRAWN_GATES = 1_000
_LINE_WIDTH = 100
_ASCII = str.maketrans("─│┌┐└┘┤├┴┬┼■░«»", "-|++++||+++*#<>")


def show_run(path: Path, *, circuit: bool, json: bool) -> None:
    if circuit and json:
        raise InputError("a drawing is no JSON. `vff export` writes the circuit.", "--circuit")
    folder = RunFolder.existing(path)
    if circuit and (points := folder.points()):
        raise InputError(
            "this is a sweep or grid, with one circuit for each point. Show one of them, such as "
            f"{next(iter(points.values())).path}.",
            file=str(path),
        )
    outcome = _stored_outcome(folder)
    if json:
        emit(json_bytes(json_document("run", outcome)))
        return
    print_summary(outcome, sys.stdout, is_stored=True)
    if circuit:
        _draw_circuit(folder)


def _stored_outcome(folder: RunFolder) -> RunOutcome | SeriesOutcome:
    name = folder.path.resolve().name
    with suppress(InputError):
        name = str(read_source(folder.path / CONFIG).node("name").value)
    if folder.present(["sweep.json"]):
        try:
            report = SweepReport.model_validate(folder.document("sweep"))
        except ValidationError as error:
            raise DamagedFileError.of(folder.path / "sweep.json", "it lacks figures") from error
        return SeriesOutcome(folder.path, name, report)
    if "train" not in folder.stages():
        reason = "this run is not finished. Give this folder to `vff run` to continue it."
        if folder.stages() and folder.path.resolve().parent.name == EARLIER:
            reason = "these are the files of replaced stages, without the training that they used."
        raise InputError(reason, file=str(folder.path))
    for stage in folder.stages():
        read_result(folder, stage)  # This refuses a damaged one.
    return RunOutcome(folder.path, name, {s: folder.document(s) for s in folder.stages()}, ())


def _draw_circuit(folder: RunFolder) -> None:
    from qiskit.circuit import Gate, QuantumCircuit

    trained, dt = read_circuit(folder), folder.document("train")["evolution"]["dt"]
    gates, drawn = trained.gates(), QuantumCircuit(trained.qubits)
    for name, qubits, angles in gates[:_DRAWN_GATES]:
        if name == "cx":
            drawn.cx(*qubits)
            continue
        label = (
            f"U({','.join(f'{angle:z.3f}' for angle in angles)})"
            if name == "u"
            else f"Rz({_polynomial(angles, dt)})"
        )
        drawn.append(Gate("drawn", 1, [], label), qubits)
    is_whole = len(gates) <= _DRAWN_GATES
    text = "\n".join(drawn.draw("text", fold=_LINE_WIDTH, idle_wires=is_whole).lines())
    show("\nThe circuit for time t, angles rounded. Only the Rz gates depend on t.")
    show(
        text if (sys.stdout.encoding or "utf").lower().startswith("utf") else text.translate(_ASCII)
    )
    if not is_whole:
        show(f"These are the first {_DRAWN_GATES:,} of {len(gates):,} gates; see `vff export`.")


def _polynomial(coefficients: tuple[float, ...], dt: float) -> str:
    """The angle c₁·N + c₂·N² + … in terms of the time t = N·dt."""
    powers = [(k, c) for k, c in enumerate(coefficients, 1) if c] or [(1, 0.0)]
    terms = (f"{c / dt**k:.4g} t" + f"^{k}" * (k > 1) for k, c in powers)
    return " + ".join(terms).replace("+ -", "- ")
