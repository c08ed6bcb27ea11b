"""Printouts that are known and cannot be read. Each refusal gives the line that converts H."""

import re
from typing import NoReturn

from vffcli.errors import InputError
from vffcli.hamiltonians.readers import structured
from vffcli.hamiltonians.readers.file_text import CUT_SHORT, FileText

# A printout names its class at the top, so a long file need not be searched to its end.
_HEAD = 4000
_NATURE = "with the mapper from qiskit_nature.second_q.mappers"
_BOSONS = "bosons have no qubit form until their levels are cut off"
# The pattern that tells a printout, what the printout is, and the remedy. The first match counts.
_KINDS = (
    (
        r"<FermionOperator with",
        "qiskit-fermions' summary, without the terms",
        "save repr(H)",
    ),
    (
        r"<(Majorana|EdgeVertex|TransferVertex)Operator with|j \* \((γ|[EVT]\()"
        r"|(Majorana|EdgeVertex|TransferVertex)Operator\.from_dict\(\{",
        "an operator of qiskit-fermions that is not made of ladder operators",
        "save repr(majorana_to_fermion(H)), or use edge_vertex_to_fermion or "
        "transfer_vertex_to_fermion, all from qiskit_fermions.mappers.library",
    ),
    (
        r"MajoranaOp\(|Majorana Operator\s++number modes",
        "Qiskit Nature's MajoranaOp",
        "with M = openfermion.MajoranaOperator, save str(openfermion.jordan_wigner(sum((M(tuple("
        "k for _, k in term), c) for term, c in H.terms()), M())).terms)",
    ),
    (
        r"MajoranaOperator|^[-(0-9][-+0-9.ej()]*+ \((?:[0-9]++,[0-9, ]*+)?\)(?: \+)?$",
        "OpenFermion's MajoranaOperator",
        "save str(openfermion.jordan_wigner(H).terms)",
    ),
    (
        r"openfermion\.[\w.]*DiagonalCoulombHamiltonian object",
        "the name of an OpenFermion object, without the terms",
        "save str(openfermion.get_fermion_operator(H).terms)",
    ),
    (
        r"(Molecular|DiagonalCoulomb|DoubleFactorized|SingleFactorized)Hamiltonian\(",
        "a Hamiltonian of ffsim, in rounded arrays",
        "save repr(ffsim.fermion_operator(H))",
    ),
    (
        r"Bosonic ?Op",
        f"a bosonic operator, and {_BOSONS}",
        f"save str(BosonicLinearMapper(max_occupation=N).map(H).to_list()), {_NATURE}",
    ),
    (
        r"Bose(Sentence|Word)\(|b⁺\([0-9]",
        f"a bosonic operator, and {_BOSONS}",
        "save str(qml.binary_mapping(H, n_states=N))",
    ),
    (
        r"BosonOperator|QuadOperator|[0-9j)] \[[qp][0-9]++[ \]]",
        f"a bosonic operator, and {_BOSONS}",
        "with N levels for each mode, a power of two, run numpy.save('h.npy', "
        "openfermion.get_sparse_operator(H, trunc=N).toarray()) and set `qubit_order: left_first`",
    ),
    (
        r"Spin ?Op(erator)?\b.*+\s*+spin=|SpinOp\(",
        "an operator on spins",
        f"save str(LogarithmicMapper().map(H).to_list()), {_NATURE}",
    ),
    (
        r"VibrationalOp\(|Vibrational Operator\s++number modes",
        "an operator on vibrations",
        f"save str(DirectMapper().map(H).to_list()), {_NATURE}",
    ),
    (r"<Hamiltonian: terms=", "PennyLane's summary, without the terms", "save str(H)"),
    (r"<SparseObservable\.Term", "one term of a SparseObservable", "save str(H) of the whole sum"),
    (r"<cudaq\.", "the name of a CUDA-Q object, without the terms", "save str(H)"),
    (r"(Fermi|Pauli)(Sentence|Word)\(", "PennyLane's repr()", "save str(H)"),
    (r"cirq\.(PauliSum|[XYZ])\(", "Cirq's repr()", "save format(cirq.PauliSum.wrap(H), '.17g')"),
    (
        r"""\{\s*+"cirq_type":""",
        "Cirq's JSON",
        "save format(cirq.PauliSum.wrap(cirq.read_json(path)), '.17g')",
    ),
    (r"\{(\(\): [^,]++, )?\([XYZI]\w*\[[0-9]", "pytket's repr()", "save str(H.to_list())"),
    (
        r"""\{\s*+"name": *+"GeneralQuantumOperator",\s*+"qubit_count""",
        "Qulacs's JSON",
        "load it with H = qulacs.quantum_operator.from_json(text), and save "
        "str([(t.get_pauli_string().replace(' ', ''), t.get_coef()) for t in "
        "map(H.get_term, range(H.get_term_count()))])",
    ),
    (
        r"\[(\([^\n]*?\), )??\('[XYZ]*+[01rl+-][XYZ01rl+-]*+', \[[0-9, ]++\], ",
        "the list of a SparseObservable with projectors",
        "save str(H), which is read",
    ),
    (
        r"<[\w ]*sparse (matrix|array) of",
        "the printout of a SciPy sparse matrix",
        "run numpy.save('h.npy', H.toarray()), and set `qubit_order: left_first` if OpenFermion "
        "or PennyLane made it",
    ),
    (
        r"QobjEvo: dims",
        "QuTiP's summary of an operator that may depend on time",
        "vff needs a constant H, so if it is one, save str(H(0))",
    ),
)


def recognise(file: FileText) -> bool:
    return _refusal(file) is not None


def read(file: FileText) -> NoReturn:
    raise _refusal(file) or AssertionError


def _refusal(file: FileText) -> InputError | None:
    whole = "\n".join(file.lines)
    start = len(whole) - len(whole.lstrip())
    head, is_data = whole[start : start + _HEAD], structured.recognise(file)
    for pattern, kind, remedy in _KINDS:
        # JSON may name a class in a description, so there only the way that it opens counts.
        found = re.match(pattern, head) if is_data else re.search(pattern, head, re.MULTILINE)
        if found:
            line = whole.count("\n", 0, start + found.start()) + 1
            return InputError(f"this is {kind}; {remedy}", line=line)
    if not is_data and (dots := re.search(r"\.\.\.|…", file.body)):
        return InputError(CUT_SHORT, line=file.body.count("\n", 0, dots.start()) + 1)
    return None
