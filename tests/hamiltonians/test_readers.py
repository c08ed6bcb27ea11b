import json
import marshal
import pickle
import sys

import h5py
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from qiskit.quantum_info import SparsePauliOp, random_hermitian

from tests.hamiltonians.files import matrix, read, saved
from vffcli import limits
from vffcli.config.loading import problem_from, read_source
from vffcli.errors import InputError
from vffcli.hamiltonians.readers import read_hamiltonian, structured

TERMS = [("I", -1.5), ("X0 Y2", 0.25), ("Z1", -0.001)]
OPERATOR = SparsePauliOp(["III", "YIX", "IZI"], [-1.5, 0.25, -0.001])
OPENFERMION = "-1.5 [] +\n0.25 [X0 Y2] +\n-0.001 [Z1]"
FORMS = {
    "openfermion": OPENFERMION,
    "openfermion header": "QubitOperator:\n" + OPENFERMION,
    "openfermion complex": "(-1.5+0j) [] +\n(0.25-1e-18j) [X0 Y2] +\n(-0.001+0j) [Z1]\n",
    "openfermion one line": OPENFERMION.replace("\n", " "),
    "openfermion no plus": OPENFERMION.replace(" +", ""),
    "openfermion typed": "H2 at 0.74 A\n# a\n\n−1.5 [] + # b\n.25 [x0 y2] +\n\n−1.0D-03 [z1]\n",
    "conjugate pairs": OPENFERMION + " +\n1j [Z1] +\n-1j [Z1]",
    "pennylane": "-1.5 * I([0, 1]) + 0.25 * (X(0) @ Y(2)) + -0.001 * Z(1)",
    "pennylane repr": "(\n    -1.5 * I(0)\n  + 0.25 * (X(0) @ Y(2))\n  + -0.001 * Z(1)\n)",
    "pennylane nested": "-1.5 * I() + ((0.25+0j) * X(0)) @ Y(2) + 0.5 * (Z(1) + -1.002 * Z(1))",
    "pennylane sentence": "-1.5 * I\n+ 0.25 * X(0) @ Y(2)\n+ -0.001 * Z(1)",
    "pennylane old": "  (-1.5) [I0]\n+ (0.25) [X0 Y2]\n+ (-0.001) [Z1]",
    "pennylane wires": "-1.5*(Identity(wires=[0])) + 0.25*(PauliX(wires=[0]) @ PauliY(wires=[2]))"
    " + -0.001*(PauliZ(wires=[1]))",
    "dense sum": "-1.5 * III\n+ 0.25 * YIX\n- 0.001 * IZI",
    "typed sum": "H = -1.5 + 0.25 X0 Y2 - 1e-3 Z1",
    "named sum": "Hamiltonian: -1.5 [] +\n0.25 [X0 Y2] +\n-0.001 [Z1]",
    "qiskit": str(OPERATOR),
    "qiskit titled": f"Qubit Hamiltonian\nH: {OPERATOR}",
    "qiskit list": str(OPERATOR.to_list()),
    "json": '{"III": -1.5, "YIX": 0.25, "IZI": -1e-3}',
    "json repeated": '{"": -1.5, "X0 Y2": 0.125, "Z1": "-1.0D-03", "X0 Y2": 0.125,}',
    "json nested": '{"note": "a # b...", "hamiltonian": {"III": [-1.5, 0], "YIX": [0.25, 0.0], '
    '"IZI": [-0.001, 0]}, "data": {"x": [null, true], "op": "FermionOperator"}}',
    "json pairs": '// c\n[\n  ["I", -1.5],\n  [0.25, "X0 Y2"],\n  ["Z1", [-0.001, 0]]\n]',
    "json records": '{"paulis": [{"label": "III", "coeff": {"real": -1.5, "imag": 0}}, '
    '{"label": "YIX", "coeff": {"real": 0.25}}, {"label": "IZI", "coeff": -0.001}]}',
    "json columns": '{"paulis": ["III", "YIX", "IZI"], "coeffs": [-1.5, 0.25, -0.001]}',
    "spaces": "III -1.5\nYIX   0.25\nIZI -1.0d-3\n",
    "spaces sparse": "-1.5 I\n+0.25 X0 Y2\n-0.001 Z1\n",
    "spaced letters": "I I I -1.5\nY I X 0.25\nI Z I -0.001\n",
    "colons": "III: -1.5\nYIX: (0.25+0j)\nIZI: -0.001\n",
    "brackets last": "[] -1.5\n[X0 Y2] 0.25\n[Z1] -0.001\n",
    "csv": 'XY model,\n,\nPauli,Coefficient\n"I",-1.5\n,\nX0 Y2,0.25,\nz1, -0.001\n',
    "csv quoted commas": 'I,"-1,5"\nX0 Y2,"0,25"\nZ1,"-0,001"\n',
    "csv index": ",label,coeff\n0,III,(-1.5+0j)\n1,YIX,0.25\n2,IZI,-0.001\n",
    "csv parts": "imag,real,term\n0,-1.5,III\n0,0.25,YIX\n0,-0.001,IZI\n",
    "semicolons": "sep=;\nKoeffizient;Term\n-1,500;III\n0,25;YIX\n-1,0E-03;IZI\n",
    "tabs": "Exported 2026-01-05\nIII\t-1,5\nYIX\t\t0,25\nIZI\t-0,001\n",
    "markdown": "| Pauli | c |\n|---|--:|\n| III | -1.5 |\n| YIX | 0.25 |\n| IZI | -0.001 |\n",
    "cirq": "-1.500*I+0.250*X(q(0))*Y(q(2))-0.0010*Z(q(1))",
    "qulacs": "-1.5  + 0.25 X 0 Y 2 + -0.001 Z 1",
    "qulacs complex": "(-1,0)  + (0.25,-0) X 0 Y 2 + (-0.001,0) Z 1 + (-0.5,0) ",
    "pytket": '[{"string": [], "coefficient": [-1.5, 0]}, {"string": [[["q", [2]], "Y"], '
    '[["q", [0]], "X"], [["q", [1]], "I"]], "coefficient": [0.25, 0]}, '
    '{"string": [[["q", [1]], "Z"]], "coefficient": [-0.001, 0]}]',
    "qiskit sparse": str(OPERATOR.to_sparse_list()),
    "qiskit call": "SparsePauliOp.from_sparse_list([('', [], -1.5), ('YX', [2, 0], 0.25), "
    "('Z', [1], -0.001)], num_qubits=3)",
    "qiskit opflow": f"PauliSumOp({OPERATOR * -2}, coeff=-0.5)",
    "openfermion terms": "{(): -1.5, ((0, 'X'), (2, 'Y')): (0.25+0j), ((1, 'Z'),): -0.001}",
    "json factors": '[[{}, -1.5], [{"0": "X", "2": "Y"}, 0.25], [[["Z", 1]], -0.001]]',
    "json deep": '{"run": {"name": "a", "qubit_op": {"I": -1.5, "YIX": 0.25, "Z1": -0.001}}}',
    "json text": json.dumps({"hamiltonian": OPENFERMION, "n_qubits": 3}),
    "json lines": '{"op": "", "wires": [], "coeff": -1.5}\n{"op": ["Y", "X"], "wires": [2, 0], '
    '"real": 0.25, "imag": 0}\n{"op": "Z1", "coeff": -0.001, "comment": "field"}',
    "json qubit lists": '{"ops": ["", "YX", "Z"], "qubits": [[], [2, 0], [1]], '
    '"coeffs": [-1.5, 0.25, -0.001]}',
    "csv qubits": "pauli,qubits,coeff\nI,,-1.5\nYX,2 0,0.25\nZ,1,-0.001",
    "csv qubit pairs": "id,op,q1,q2,value\n1,I,0,,-1.5\n2,XY,0,2.0,0.25\n3,Z,1,,-0.001",
    "spaces headed": "n pauli real imag\n1 III -1.5 0\n2 YIX 0.25 0\n3 IZI -0.001 0",
    "pandas": ",0,1\n0,III,(-1.5+0j)\n1,YIX,(0.25+0j)\n2,IZI,(-0.001+0j)\n",
    "pandas quoted": '"", "0", "1",\n0, III, -1.5,\n1, YIX, 0.25,\n2, IZI, -0.001,\n',
    "pandas no index": "0,1\nIII,(-1.5+0j)\nYIX,(0.25+0j)\nIZI,(-0.001+0j)\n",
    "pandas sparse": ',0,1,2\n0,,[],-1.5\n1,XY,"[0, 2]",0.25\n2,Z,[1],-0.001\n',
    "alternating": "III\n(-1.5+0j)\nYIX\n(0.25+0j)\nIZI\n(-0.001+0j)\n",
    "alternating turned": "-1.5\nI\n0.25\nX0 Y2\n-0.001\nZ1\n",
    "julia": "(-1.5 + 0.0im) 111\n(0.25 - 0.0im) X1Y\n(-0.001 + 0.0im) 1Z1\n",
    "julia port": "(-1.5 + 0.0j) 111\n(0.25 + 0.0j) X1Y\n(-0.001 + 0.0j) 1Z1\n",
    "paragraphs": "I -1.5\n\nX0 Y2 0.25\nZ1 -0.001",
    "fortran": "! made by hand\n -0.15D+01  III ! offset\n  0.25D+00  YIX\n -0.10D-02  IZI\n",
}


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_sum(tmp_path, form, encoding):
    text = FORMS[form] if encoding == "utf-8" else FORMS[form].replace("\n", "\r\n").lower()
    hamiltonian = read(tmp_path, text.encode(encoding))
    assert hamiltonian.qubits == 3
    assert hamiltonian.labelled() == [(label, pytest.approx(c, rel=1e-12)) for label, c in TERMS]


def test_qubit_order_turns_dense_labels_only(tmp_path):
    hamiltonian = read(tmp_path, "XIZ 1\nY0 2", order="left_first")
    assert hamiltonian.labelled() == [("X0 Z2", 1), ("Y0", 2)]


@pytest.mark.filterwarnings("ignore:.*rounds to eight decimals")
@pytest.mark.parametrize("count", [1, 2, 40])
def test_qiskit_printouts(tmp_path, count):
    rng = np.random.default_rng(count)
    labels = ["".join(rng.choice(list("XYZ"), 8)) for _ in range(count)]
    operator = SparsePauliOp(labels, rng.normal(size=count))
    for text in (str(operator), str(operator.to_list())):
        terms = [(pauli.axes, pauli.qubits, c) for pauli, c in read(tmp_path, text).terms]
        assert SparsePauliOp.from_sparse_list(terms, 8).equiv(operator, atol=1e-7)


@pytest.mark.parametrize(
    ("content", "line", "cause"),
    [
        ("FermionOperator:\n0.5 [0^ 1]", 2, "not Hermitian"),
        ("0.5 [X0] +\n0.5 [0^ 0]", 1, "among fermionic terms"),
        ("BosonOperator:\n0.5 [0^ 0]", 1, "bosonic"),
        ("0.5*X(q(0, 1))+1*Z(q(0, 0))", 1, "LineQubit"),
        ('[{"string": [[["a", [0]], "X"], [["b", [1]], "X"]], "coefficient": 1}]', 1, "register"),
        ("[('XX', [0], 1.0)]", 1, "one qubit's number for each letter"),
        ("XX\n0.5\nZZ\nYY\n1", 3, "take turns"),
        (marshal.dumps(("QubitOperator", {((0, "X"),): 1j})), None, "plain_text=True"),
        (pickle.dumps({"XX": 1}), None, "never loaded"),
        (b"PK\x03\x04", None, "unpack"),
        ("1 [X0] +\n(1+0.5j) [Z0]", 2, "not Hermitian"),
        (str(SparsePauliOp(["X"] * 2000)), 2, "cut short"),
        ("1 [X0] +\n...\n2 [Z0]", 2, "cut short"),
        ("1 [X0] +\n2 [Z0] +\n", 2, "cut short"),
        ("1 [X0] +\n2", 2, "give it a label"),
        ("1 [X0] +\n2\n[Z0]", 3, "between terms"),
        ("1 [X0] 2 [Z1]", 1, "between terms"),
        ("0,5 [X0] +\n1 [Z0]", 1, "decimal point"),
        ("nan [X0] +\n1 [Z0]", 1, "finite"),
        ("0.5 * XX * ZZ", 1, "multiplied"),
        ("(X(0) + Z(0)) @ (X(1) + Z(1))", 1, "product of sums"),
        ("0.5 * X('a')", 1, "map_wires"),
        ("0.5 * Hadamard(0) + 1 * X(0)", 1, "Hadamard"),
        ("<Hamiltonian: terms=15, wires=[0, 1]>", 1, "summary"),
        ('{"XX": 1,\n "ZZ": NaN}', 2, "finite"),
        ('{"XX": 1,\n "ZZ": true}', 2, "expected a number"),
        ('{"XX": np.sqrt(2)}', 1, "expected"),
        ('{"XX": 1,\n "ZZ": 0,5}', 2, "decimal point"),
        ('{"XX": 1,\n "ZZ": 2', 2, "cut short"),
        ('{"XQ": 2, "XX": 1}', 1, "'XQ' is neither a Pauli label"),
        ('{"paulis": ["X", "Z"], "coeffs": [1]}', 1, "2 labels and 1"),
        pytest.param("[" * 10_000, 1, "nested", id="deep lists"),
        pytest.param("(" * 10_000 + "X(0)", 1, "nested", id="deep sums"),
        ("XX,0,5\nZZ,1,5", 1, "semicolons"),
        ("XX\t1,234\nZZ\t2", 1, "thousands"),
        ("XX;1.234\nZZ;0,5", 2, "one decimal mark"),
        ("XX 1\nZZ 2\nTotal 3", 3, "expected a Pauli label"),
        ("XX,1\nZZ,(1.5)", 2, "negative"),
        ("1,XX\n#DIV/0!,ZZ", 2, "spreadsheet"),
        ("XX 1\nZZ 1//2", 2, "not evaluated"),
        ("", None, "no terms"),
        ("# nothing\nlabel,value\n", None, "no terms"),
    ],
)
def test_refusals_name_the_line_and_the_cause(tmp_path, content, line, cause):
    with pytest.raises(InputError) as refusal:
        read(tmp_path, content)
    assert cause in refusal.value.reason
    assert (refusal.value.file, refusal.value.line) == (str(tmp_path / "terms.txt"), line)


@pytest.mark.parametrize(
    "row",
    [
        *["XQ 0.5", "XX abc", "XX", "0.5", "X0 Q1 0.5", "X0 X1 theta", "XX,", "XX0.5", "AB,0.5"],
        *["offset 0.7", "nuclear repulsion,0.7", "nuclear repulsion 0.7", "XQ O.5", "ZZ 1/2"],
        *["Identity: 0.5", "0.5 Hadamard", "XX,#REF!", "XX nan", ",0.5", "XX 0.5 hartree"],
    ],
)
def test_a_mistyped_first_row_is_never_taken_for_a_title(tmp_path, row):
    with pytest.raises(InputError) as refusal:
        read(tmp_path, f"{row}\nZZ 1\n")
    assert refusal.value.line == 1


def test_too_many_terms(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "TERMS", 2)
    with pytest.raises(InputError, match="limit of 2"):
        read(tmp_path, "X0 1\nX1 1\nX2 1")


@pytest.mark.parametrize("form", ["openfermion", "qiskit list", "json columns", "spaces", "pytket"])
def test_too_many_terms_are_refused_before_any_is_parsed(tmp_path, monkeypatch, form):
    monkeypatch.setattr(limits, "TERMS", 3)
    assert len(read(tmp_path, FORMS[form]).terms) == 3
    monkeypatch.setattr(limits, "TERMS", 2)
    monkeypatch.setattr("vffcli.hamiltonians.readers.files.READERS", [structured])
    monkeypatch.delattr(structured, "read")
    with pytest.raises(InputError, match="limit of 2"):
        read(tmp_path, FORMS[form] + "\n")


@pytest.fixture
def hamlib(tmp_path):
    with h5py.File(tmp_path / "hamlib.hdf5", "w") as file:
        file["ham_JW-4"] = OPENFERMION
        file["group/fixed"] = np.bytes_(OPENFERMION)
        file["ham_JW-4"].attrs.update(nqubits=3, one_norm=1.751, terms=3)
        file["scaled"] = OPENFERMION
        file["scaled"].attrs["scale"] = 2.0
        file["numbers"] = np.arange(3)
    return tmp_path / "hamlib.hdf5"


@pytest.mark.parametrize("key", ["ham_JW-4", "/group/fixed"])
def test_hdf5(hamlib, key):
    assert read_hamiltonian(hamlib, key=key).labelled() == TERMS


@pytest.mark.parametrize(
    ("key", "message"),
    [
        (None, "'group/fixed', 'ham_JW-4'"),
        ("ham_jw4", "did you mean 'ham_JW-4'"),
        ("numbers", "not the text"),
        ("scaled", "'scale' may change H"),
    ],
)
def test_hdf5_refusals(hamlib, key, message):
    with pytest.raises(InputError, match=message):
        read_hamiltonian(hamlib, key=key)


def test_damaged_hdf5(hamlib):
    hamlib.write_bytes(hamlib.read_bytes()[:500])
    with pytest.raises(InputError, match="cannot be read"):
        read_hamiltonian(hamlib, key="ham_JW-4")


def test_missing_h5py_names_its_install(hamlib, monkeypatch):
    monkeypatch.setitem(sys.modules, "h5py", None)
    with pytest.raises(InputError, match=r'pip install "\.\[hdf5\]"'):
        read_hamiltonian(hamlib, key="ham_JW-4")


@settings(derandomize=True, database=None, deadline=None, max_examples=600)
@given(
    st.sampled_from(list(FORMS.values())),
    st.integers(0, 90),
    st.integers(0, 8),
    st.text("XYZI019.,;:+-*@()[]{}\"'#ejd^_ \t\n−²İ", max_size=5) | st.text(max_size=3),
)
def test_damaged_text_gives_a_sum_or_a_message(tmp_path_factory, text, start, length, patch):
    try:
        damaged = text[:start] + patch + text[start + length :]
        outcome = read(tmp_path_factory.getbasetemp(), damaged).terms
    except InputError as error:
        outcome = error.file and error.reason
    assert outcome


@pytest.mark.parametrize("qubits", [1, 2, 4])
@pytest.mark.parametrize("scale", [1e-30, 1, 1e30])
def test_a_hermitian_matrix_in_any_unit(tmp_path, qubits, scale):
    given = random_hermitian(2**qubits, seed=qubits).data
    hamiltonian = read(tmp_path, saved(scale * given))
    assert matrix(hamiltonian) / scale == pytest.approx(given, abs=1e-14)
    with pytest.raises(InputError, match=r"not Hermitian: entry \[0, 1\]"):
        read(tmp_path, saved(scale * (given + 1e-6 * (given == given[0, 1]))))


@pytest.mark.parametrize("kind", [np.complex64, np.complex128])
def test_rounding_in_a_matrix_gives_no_terms(tmp_path, kind):
    energies, states = np.linalg.eigh(OPERATOR.to_matrix())
    content = saved(((states * energies) @ states.conj().T).astype(kind))
    assert dict(read(tmp_path, content).labelled()) == pytest.approx(dict(TERMS), abs=1e-6)


def test_qubit_order_applies_to_a_matrix(tmp_path):
    content = saved(np.kron([[0, 1], [1, 0]], np.eye(2, dtype=int)))
    assert read(tmp_path, content).labelled() == [("X1", 1)]
    assert read(tmp_path, content, order="left_first").labelled() == [("X0", 1)]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (saved(np.eye(3)), "pad a smaller"),
        (saved(np.ones(4)), r"shape \(4,\)"),
        (saved(np.full((2, 2), np.nan)), "not finite"),
        (saved(np.array([{}])), "never loaded"),
        (saved(np.eye(2))[:-1], "not a .npy file"),
        (saved(np.eye(2)) * 2, "more follows"),
        (saved(data=np.ones(3), indices=np.arange(3)), "toarray"),
    ],
    ids=range(7),
)
def test_arrays_that_are_no_hamiltonian(tmp_path, content, cause):
    with pytest.raises(InputError, match=cause):
        read(tmp_path, content)


@pytest.mark.parametrize("scale", [1e-30, 1, 1e30])
def test_what_counts_as_hermitian_does_not_depend_on_the_unit(scale):
    def build(imaginary):
        terms = [["Z0", scale], ["X0", str(complex(0, imaginary * scale))]]
        return problem_from({"model": {"kind": "pauli", "terms": terms}}).hamiltonian

    assert build(1e-14).labelled() == [("Z0", scale), ("X0", 0)]
    with pytest.raises(InputError, match="not Hermitian"):
        build(1e-6)


def test_a_config_with_too_many_terms_is_refused_before_it_is_parsed(tmp_path, monkeypatch):
    path = tmp_path / "case.yaml"
    path.write_text("model:\n  terms:\n  - [X0 X1, 1]\n  - [Z0, 1]\nname: XY\nbroken: [")
    for limit, cause in ((1, "4: model.terms: there are more terms"), (2, "not valid YAML")):
        monkeypatch.setattr(limits, "TERMS", limit)
        with pytest.raises(InputError, match=cause):
            read_source(path)
