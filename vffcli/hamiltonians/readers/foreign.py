"""Text that is known, and holds no Pauli sum that could be read. Each refusal gives the mend."""

import re
from typing import NoReturn

from vffcli.errors import InputError
from vffcli.hamiltonians.readers.source import CUT_SHORT, Source

_KINDS = {
    r"MajoranaOp|InteractionOperator": (
        "this kind of fermionic operator is not read; convert it, as with "
        "openfermion.get_fermion_operator(operator), and save str() of the result"
    ),
    r"BosonOperator|QuadOperator|Bosonic ?Op": "this is a bosonic operator; encode it on qubits",
    r"Spin ?Op(erator)?\b.*\s+spin=": "this is an operator on spins; map it to qubits first",
    r"<Hamiltonian: terms=": "this is PennyLane's summary, without the terms; save str(H) instead",
}


def recognise(source: Source) -> bool:
    return _refusal(source) is not None


def read(source: Source) -> NoReturn:
    raise _refusal(source) or AssertionError


def _refusal(source: Source) -> InputError | None:
    whole = "\n".join(source.lines)
    searches = [(pattern, whole, reason) for pattern, reason in _KINDS.items()]
    for pattern, text, reason in (*searches, (r"\.\.\.|…", source.body, CUT_SHORT)):
        if found := re.search(pattern, text):
            return InputError(reason, line=text.count("\n", 0, found.start()) + 1)
    return None
