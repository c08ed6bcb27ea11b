"""The initial state and the observables, fitted to the Hamiltonian's qubits."""

from __future__ import annotations

import math
import re
from pathlib import Path
from typing import TYPE_CHECKING, Any

from vffcli import limits
from vffcli.config.problem import Eigenstate, State
from vffcli.config.sections import GROUND, FastForward, StateKeys, SumObservable
from vffcli.errors import InputError
from vffcli.hamiltonians.labels import is_sparse_label, parse_label
from vffcli.hamiltonians.observables import ECHO, ENERGY, NamedSum, Observable
from vffcli.hamiltonians.operators import StateObject
from vffcli.hamiltonians.pauli import Pauli, PauliSum
from vffcli.inputs.circuit_files import SUFFIXES, is_circuit, read_circuit
from vffcli.inputs.gate_list import GateList
from vffcli.inputs.messages import quoted
from vffcli.inputs.npy import parse_npy
from vffcli.inputs.numbers import plain_signs
from vffcli.inputs.text import read_bytes, system_path

if TYPE_CHECKING:
    from vffcli.arrays import Complexes

# Room for the largest vector in extended precision, and its header.
_STATE_BYTES = 32 * 2**limits.STATE_QUBITS + 2**20
# Wide enough for amplitudes typed to four digits.
_NORM_TOLERANCE = 1e-3
# A variance holds the square of a sum, which must not overflow.
_LARGEST_SUM = 1e140
_OTHER_OBSERVABLES = (
    ". An observable may also be energy, echo, or {name: M, terms: [[Z0, 0.5], [Z1, 0.5]]}"
)


def read_state(given: str | StateKeys | None, hamiltonian: PauliSum) -> State:
    """The state that the config names. `hamiltonian` is the one before the quench, if any."""
    qubits = hamiltonian.qubits
    if given is None:
        return "0" * qubits
    if isinstance(given, StateKeys):
        if given.file is None:
            return _eigenstate(given, hamiltonian)
        try:
            return _read_file(system_path(given.file), qubits)
        except InputError as error:
            if error.line:
                raise InputError(
                    error.reason, "initial_state.file", error.file, error.line
                ) from None
            raise InputError(f"{given.file}: {error.reason}", "initial_state.file") from None
    if re.fullmatch(rf"{GROUND}([-_ ]?state)?", given.lower()):
        return Eigenstate(hamiltonian)
    if given.lower() == "random":
        return "random"
    if given.lower() in ("neel", "néel"):
        return ("10" * qubits)[-qubits:]
    if re.fullmatch(r"hartree[-–_ ]?fock", given.lower()):
        if hamiltonian.hartree_fock is None:
            raise InputError(
                "hartree_fock needs a file that gives the number of electrons, as an FCIDUMP does, "
                "and an H that conserves it under the Jordan–Wigner map. Otherwise write the state "
                f"with a 1 for each occupied mode and mode 0 rightmost, as in '{'11':0>{qubits}}'",
                "initial_state",
            )
        return hamiltonian.hartree_fock
    state = re.sub(r"^\||[>⟩]$|\s", "", plain_signs(given))
    if not re.fullmatch(r"[01+-]+", state):
        reason = (
            "expected a string of 0 1 + -, neel, hartree_fock, ground, random, or "
            f"{{file: state.npy}}; got {quoted(given)}"
        )
        raise InputError(reason, "initial_state")
    if len(state) != qubits:
        raise InputError(
            f"{quoted(given)} has {len(state)} qubits, but the model has {qubits}; give one "
            "character for each, with qubit 0 rightmost",
            "initial_state",
        )
    return state


def convert_state(given: StateObject, qubits: int) -> State:
    """The state of a Python caller's `QuantumCircuit`, `Statevector` or array."""
    import numpy as np

    try:
        if hasattr(given.value, "qregs"):
            return _fitted(GateList.of(given.value, from_zeros=True), qubits)
        _check_vector_size(qubits)
        return _normalised(np.asarray(given.value), qubits)
    except InputError as error:
        raise InputError(error.reason, "initial_state") from None
    except ValueError as error:
        raise InputError(f"this is no vector of amplitudes: {error}", "initial_state") from None


def read_observables(
    section: FastForward | None, hamiltonian: PauliSum
) -> tuple[Observable, ...] | None:
    """The distinct observables in order, or None where the config names none."""
    if section is None or section.observables is None:
        return None
    found: dict[str, Observable] = {}
    for index, given in enumerate(section.observables):
        key = f"fastforward.observables.{index}"
        observable: Observable
        if isinstance(given, SumObservable):
            observable = _read_sum(given, hamiltonian.qubits, key)
        elif given.lower() == ENERGY:
            observable = NamedSum(ENERGY, hamiltonian)
        elif given.lower() == ECHO.label:
            observable = ECHO
        else:
            observable = read_string(given, hamiltonian.qubits, key, _OTHER_OBSERVABLES)
        if found.setdefault(observable.label, observable) != observable:
            reason = f"two observables are named {quoted(observable.label)}; rename one"
            raise InputError(reason, key)
    return tuple(found.values())


def _read_sum(given: SumObservable, qubits: int, key: str) -> NamedSum:
    if is_sparse_label(given.name):
        reason = f"{quoted(given.name)} would be taken for that Pauli string; choose another name"
        raise InputError(reason, f"{key}.name")
    if not given.terms:
        raise InputError("the list is empty; give at least one term", f"{key}.terms")
    terms = []
    for index, (label, coefficient) in enumerate(given.terms):
        place = f"{key}.terms.{index}"
        if coefficient.imag:
            raise InputError(f"an observable needs real coefficients, got {coefficient}", place)
        terms.append((read_string(label, qubits, place), coefficient))
    operator = PauliSum.of(qubits, terms)
    if not operator.weight + abs(operator.offset) < _LARGEST_SUM:
        raise InputError("the coefficients are too large; rescale them", f"{key}.terms")
    return NamedSum(given.name, operator)


def read_string(text: str, qubits: int, key: str, advice: str = "") -> Pauli:
    """The Pauli string of a label, which must fit on these qubits. `advice` ends an error."""
    try:
        label = parse_label(text)
    except ValueError as error:
        raise InputError(f"{error}{advice}", key) from None
    if label.width > qubits or (label.dense and label.width != qubits):
        raise InputError(
            f"{quoted(text)} does not fit the model's {qubits} qubits; name qubits from 0 to "
            f"{qubits - 1}, as in Z0",
            key,
        )
    return label.pauli


def _eigenstate(given: StateKeys, hamiltonian: PauliSum) -> Eigenstate:
    qubits, index, ones = hamiltonian.qubits, given.eigenstate or 0, given.ones
    if ones is not None and ones > qubits:
        raise InputError(f"the model has {qubits} qubits; give 0 to {qubits}", "initial_state.ones")
    if index >= (count := 1 << qubits if ones is None else math.comb(qubits, ones)):
        sector = "" if ones is None else f" with {ones} one{'s' * (ones != 1)}"
        raise InputError(
            f"the eigenstates{sector} are numbered from 0 to {count - 1:,}",
            "initial_state.eigenstate",
        )
    return Eigenstate(hamiltonian, index, ones)


def _read_file(path: Path, qubits: int) -> Complexes | GateList:
    content = read_bytes(path, limit=max(_STATE_BYTES, limits.CIRCUIT_BYTES))
    if is_circuit(content) or (path.suffix.lower() in SUFFIXES and content[1:6] != b"NUMPY"):
        return _fitted(read_circuit(path, from_zeros=True), qubits)
    _check_vector_size(qubits)
    return _normalised(parse_npy(content), qubits)


def _fitted(circuit: GateList, qubits: int) -> GateList:
    if circuit.qubits != qubits:
        raise InputError(f"the circuit has {circuit.qubits} qubits, but the model has {qubits}")
    return circuit


def _check_vector_size(qubits: int) -> None:
    if qubits > limits.STATE_QUBITS:
        raise InputError(
            f"a state vector is limited to {limits.STATE_QUBITS} qubits; give a string of 0 1 + -"
        )


def _normalised(vector: Any, qubits: int) -> Complexes:
    import numpy as np

    if vector.dtype.kind not in "iufc":
        raise InputError(f"this is not an array of numbers; it holds {vector.dtype}")
    if vector.squeeze().shape != (2**qubits,):
        raise InputError(
            f"the array has shape {vector.shape}; {qubits} qubits need a vector of {2**qubits}"
        )
    with np.errstate(all="ignore"):
        state: Complexes = vector.astype(np.complex128).ravel()
        norm = float(np.linalg.norm(state))
    if not abs(norm - 1) <= _NORM_TOLERANCE:
        raise InputError(f"the vector has norm {norm:g}; give finite amplitudes of norm 1")
    # Dividing again would change last digits, and a stored run must read back what it wrote.
    return state if abs(norm - 1) < 1e-12 else state / norm
