"""Circuit files, by Qiskit's readers: OpenQASM 2 and 3, QPY, and a unitary in .npy."""

from __future__ import annotations

import contextlib
import io
import re
from pathlib import Path
from typing import TYPE_CHECKING

from vffcli import limits
from vffcli.errors import InputError
from vffcli.inputs.gate_list import GateList, check_width
from vffcli.inputs.messages import quoted
from vffcli.inputs.npy import parse_npy
from vffcli.inputs.text import decode, read_bytes

if TYPE_CHECKING:
    from qiskit import QuantumCircuit

SUFFIXES = (".qasm", ".qasm2", ".qasm3", ".qpy")
HEAD_BYTES = 65_536  # Enough to tell a circuit by, after a long comment.
_QPY, _NPY = b"QISKIT", b"\x93NUMPY"
_INCLUDES = ("qelib1.inc", "stdgates.inc")
_COMMENT = re.compile(r"//[^\n]*|/\*.*?(?:\*/|\Z)", re.DOTALL)
_OPENING = re.compile(r"\s*(?:OPENQASM\s+\d|include\s*[\"']|qreg\s+\w+\s*\[|qubit\s*\[)")
_VERSION = re.compile(r"\s*OPENQASM\s+(\d)")
_ONLY_IN_3 = re.compile(r"stdgates\.inc|\bqubit\b|\$\d")
_REGISTER = re.compile(r"\b(?:([qc])reg\s+\w+|(q)ubit|bit)\s*\[\s*(\d+)\s*\]")
_PLACE = re.compile(r"(?:<input>:|L)?(\d+)[,:]C?\d+:? (.*)", re.DOTALL)


def is_circuit(content: bytes) -> bool:
    """Whether a file is QPY or OpenQASM, to judge by its beginning."""
    head = content[:HEAD_BYTES].replace(b"\0", b"").decode("ascii", "ignore")
    return content.startswith(_QPY) or bool(_OPENING.match(_without_comments(head)))


def read_circuit(path: Path, *, from_zeros: bool = False) -> GateList:
    """The circuit in a file of any of the formats, which its content tells apart.

    No other file is opened. `from_zeros` is as for `GateList.of`.
    """
    from qiskit.exceptions import QiskitError

    content = read_bytes(path, limit=limits.CIRCUIT_BYTES)
    try:
        if content.startswith(_NPY):
            return GateList.of_matrix(parse_npy(content))
        circuit = _from_qpy(content) if content.startswith(_QPY) else _from_qasm(decode(content))
        return GateList.of(circuit, from_zeros=from_zeros)
    except InputError as error:
        raise InputError(error.reason, file=str(path), line=error.line) from None
    # The angles in a gate's definition are worked out only when it is expanded.
    except (QiskitError, ArithmeticError, ValueError, TypeError) as error:
        raise InputError(f"a gate cannot be worked out: {error}", file=str(path)) from None


def _from_qpy(content: bytes) -> QuantumCircuit:
    from qiskit import qpy

    try:
        circuits = qpy.load(io.BytesIO(content))
    except KeyboardInterrupt:
        raise
    # A damaged file fails with almost any exception, or with a panic of Qiskit's Rust code.
    except BaseException as error:
        raise InputError(f"Qiskit cannot read this QPY file: {error}") from None
    if len(circuits) != 1:
        raise InputError(f"the file holds {len(circuits)} circuits; save one alone")
    return circuits[0]


def _from_qasm(text: str) -> QuantumCircuit:
    text = _without_comments(text)
    if not _OPENING.match(text):
        raise InputError(
            "this is neither OpenQASM, which begins with `OPENQASM 2.0;` or `OPENQASM 3.0;`, nor "
            "QPY, nor a unitary in .npy"
        )
    _check_declarations(text)
    version = _VERSION.match(text)
    is_second = version[1] == "2" if version else not _ONLY_IN_3.search(text)
    try:
        # The parser of OpenQASM 3 also prints the mistakes that it raises.
        with contextlib.redirect_stderr(io.StringIO()):
            return _from_qasm2(text) if is_second else _from_qasm3(text)
    except InputError:
        raise
    except Exception as error:
        message = getattr(error, "message", str(error))
        place = _PLACE.match(message)
        reason = f"Qiskit cannot read this OpenQASM {2 if is_second else 3}: "
        reason += (place[2] if place else message)[:200] or "its syntax is wrong"
        raise InputError(reason, line=int(place[1]) if place else None) from None


def _from_qasm2(text: str) -> QuantumCircuit:
    from qiskit import qasm2

    # Qiskit writes gates such as `rzz` without defining them. A file's own definition comes first.
    own = set(re.findall(r"\bgate\s+(\w+)", text))
    known = [gate for gate in qasm2.LEGACY_CUSTOM_INSTRUCTIONS if gate.name not in own]
    return qasm2.loads(
        text,
        include_path=(),
        custom_instructions=known,
        custom_classical=qasm2.LEGACY_CUSTOM_CLASSICAL,
    )


def _from_qasm3(text: str) -> QuantumCircuit:
    from vffcli.inputs.qasm3 import parse_qasm3

    return parse_qasm3(text)


def _check_declarations(text: str) -> None:
    """Refuse other files and huge registers before a reader acts on them."""
    for include in re.finditer(r"\binclude\s*[\"']([^\"'\n]*)", text):
        if include[1] not in _INCLUDES:
            raise InputError(
                f"{quoted(include[1])} is not read: only {' and '.join(_INCLUDES)} may be "
                "included. Copy its gates into this file",
                line=text.count("\n", 0, include.start()) + 1,
            )
    sizes = [("q" in found[:2], int(found[2][:18])) for found in _REGISTER.findall(text)]
    physical = [int(index[:18]) + 1 for index in re.findall(r"\$(\d+)", text)]
    check_width(max(1, sum(size for is_quantum, size in sizes if is_quantum), *physical))
    if sum(size for _, size in sizes) > limits.CIRCUIT_GATES:
        raise InputError(f"the circuit declares more than {limits.CIRCUIT_GATES:,} classical bits")


def _without_comments(text: str) -> str:
    """Every line keeps its number."""
    return _COMMENT.sub(lambda comment: " " + "\n" * comment[0].count("\n"), text)
