"""What other libraries print: read rightly, warned of where rounded, or refused with a remedy.

The texts have the layouts of Qiskit 2.5, OpenFermion 1.8, ffsim 0.0.85, qiskit-fermions 0.3,
QuTiP 5.3, Tequila 1.9, Qulacs 0.6 and CUDA-Q 0.12.
"""

import h5py
import numpy as np
import pytest
from qiskit.quantum_info import Operator, SparseObservable, SparsePauliOp, random_hermitian

from tests.hamiltonians.files import matrix, read
from vffcli import limits
from vffcli.config.loading import read_source
from vffcli.errors import InputError, InputWarning
from vffcli.hamiltonians.readers import read_hamiltonian

pytestmark = pytest.mark.filterwarnings("error")

HOPPING = {"X0 X1": 0.25, "Y0 Y1": 0.25}
CURRENT = {"Y0 X1": 0.25, "X0 Y1": -0.25}  # 0.5i a†₀ a₁ + h.c.
ROOT = 2**-0.5


def qutip(data, dims="[2, 2]", kind="oper"):
    header = f"Quantum object: dims=[{dims}, {dims}], shape={data.shape}, type='{kind}', dtype=CSR"
    return f"{header}, isherm=True\nQobj data =\n{data}"


def dense(*terms):
    return SparsePauliOp.from_list(terms).to_matrix()


@pytest.mark.parametrize(
    ("content", "qubits", "terms"),
    [
        ("[0.5+0j] XXI\n[0.25+0j] ZII\n[1e-05-0j] IIZ", 3, {"X0 X1": 0.5, "Z0": 0.25, "Z2": 1e-5}),
        ("(1+0i) * Z0Z1 + (-0.5+0i) * X0 + (3+0i)", 2, {"Z0 Z1": 1, "X0": -0.5, "I": 3}),
        ("(2,0) I0I1 + (-0.5,0) X0I1", 2, {"I": 2, "X0": -0.5}),
        ("H = 0.5I + 0.3Z0 + 2i X0 - 2i X0", 1, {"I": 0.5, "Z0": 0.3}),
        ("0.5ix + 0.3zi", 2, {"X0": 0.5, "Z1": 0.3}),
        (
            "() 0.7\n((0, 1), (0, 0)) -1\n((1, 1), (1, 0)) -0.5",
            2,
            {"I": -0.05, "Z0": 0.5, "Z1": 0.25},
        ),
        ("() 0\n((0, 1), (1, 0)) 0.5j\n((1, 1), (0, 0)) (-0-0.5j)\n", 2, CURRENT),
        (" 5.000000e-1 +0.000000e0j * (+0 -1)\n 5.000000e-1 +0.000000e0j * (+1 -0)", 2, HOPPING),
        (" 0.000000e0+5.000000e-1j * (+0 -1)\n 0.000000e0-5.000000e-1j * (+1 -0)", 2, CURRENT),
        (
            " -2.000000e0 +0.000000e0j * ()\n  2.000000e0 +0.000000e0j * (+0 -0)",
            1,
            {"I": -1, "Z0": -1},
        ),
        (
            "FermionOperator.from_dict({((True, 0), (False, 1)): 0+0.5j, "
            "((True, 1), (False, 0)): 0-0.5j})",
            2,
            CURRENT,
        ),
        ("FermionOperator.from_dict({((True, 1)): 1+0j, ((False, 1)): 1+0j})", 2, {"Z0 X1": 1}),
        (
            "FermionOperator({\n    (cre_a(0), des_a(1)): 0.5,\n    (cre_a(1), des_a(0)): 0.5\n})",
            4,
            HOPPING,
        ),
        (
            "FermionOperator({\n    (cre_b(0), des_b(0)): 2,\n    (cre_a(2), des_a(2)): -2\n})",
            6,
            {"Z3": -1, "Z2": 1},
        ),
        (
            "FermionOperator({((True, True, 0)): 0+1j, ((False, True, 0)): -0-1j, (): 2+0j})",
            2,
            {"Z0 Y1": 1, "I": 2},
        ),
        (qutip(dense(("XZ", 0.5), ("IX", 0.3)).real), 2, {"X0 Z1": 0.5, "X1": 0.3}),
        (qutip(dense(("YI", 0.5), ("ZZ", 0.25))), 2, {"Y0": 0.5, "Z0 Z1": 0.25}),
        (
            "Driven qubit\n" + qutip(dense(("X", 0.5), ("Z", 0.3)).real, "[2]"),
            1,
            {"X0": 0.5, "Z0": 0.3},
        ),
        (str(dense(("YI", 0.5), ("ZZ", 0.25))), 2, {"Y1": 0.5, "Z0 Z1": 0.25}),
        (repr(dense(("YI", 0.5), ("ZZ", 1e-6))), 2, {"Y1": 0.5, "Z0 Z1": 1e-6}),
        (str(Operator(dense(("YI", 0.5)))), 2, {"Y1": 0.5}),
        ("[[1, 2], [2, -1]]", 1, {"Z0": 1, "X0": 2}),
    ],
    ids=lambda value: value[:30] if isinstance(value, str) else "",
)
def test_printouts_against_hand_values(tmp_path, content, qubits, terms):
    hamiltonian = read(tmp_path, content)
    assert hamiltonian.qubits == qubits
    assert {label: c for label, c in hamiltonian.labelled() if c} == pytest.approx(terms)


def test_a_sparse_observable_with_projectors(tmp_path, monkeypatch):
    given = SparseObservable.from_list([("I+0Z", ROOT), ("Ir1-", 1e-9), ("IXll", -2), ("IIII", 3)])
    expected = SparsePauliOp.from_sparse_observable(given).to_matrix()
    assert matrix(read(tmp_path, f"H = {given}")) == pytest.approx(expected, abs=1e-14)
    assert matrix(read(tmp_path, f"{given}\n{given * 2}", key="1")) == pytest.approx(2 * expected)
    monkeypatch.setattr(limits, "TERMS", 7)
    with pytest.raises(InputError, match="limit of 7"):
        read(tmp_path, str(SparseObservable("000")))


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("(1+0i) * Z0Z1 + (0.5+0i) * X0 + (0-0.25i) * Z1", "not Hermitian"),
        ("(0.5+0.25I) * X0 + 1 * Z0", "not Hermitian"),
        ("+1.0000iX(0)+1.0000Z(0)", "not Hermitian"),
        ("0.5i [X0] +\n1 [Z0]", "not Hermitian"),
        ("0.5i*X0 + Z0", "not Hermitian"),
        ("XX 0.5i\nZZ 1", "not Hermitian"),
        ("0.5*I*X0 + Z0", "imaginary unit"),
        ("(1 + 2 i) * X0", "imaginary unit"),
        ("0.5 i XX\n1 ZZZ", "imaginary unit"),
        ("[('iXY', 0.5)]", "imaginary unit"),
        ("5.0e-1 +0.0e0j * (+0 -1) +\n5.0e-1 +0.0e0j * (+1 -0)", "as qiskit-fermions prints"),
        ("() 0.7\n((0, 1), (0, 0)) -1\n((1, 1), (1", "as OpenFermion prints"),
        ("<SparseObservable with 2 terms on 1 qubit: (1+0j)(X_0) + (1", "cut short"),
        ("<SparseObservable with 2 terms on 1 qubit: (1+0j)(X_0)>", "announces 2 terms"),
        (qutip(np.eye(32)), r"H.full\(\)\), and set `qubit_order: left_first`"),
        (qutip(np.eye(4))[:-9], "cut short"),
        (qutip(np.eye(4), kind="super"), "'oper'"),
        (qutip(np.eye(3), "[3]"), "states of energy 0"),
        ("[[1, 2], [2]]", "not as long"),
        ("<FermionOperator with 4 terms>", r"repr\(H\)"),
        ("1.000000e0 +0.000000e0j * (E(0,1))", "edge_vertex_to_fermion"),
        ("EdgeVertexOperator.from_dict({((0, 1), (1, 1),): 1+0j})", "edge_vertex_to_fermion"),
        ("2 () +\n1j (0, 1)", "openfermion.jordan_wigner"),
        ("MolecularHamiltonian(one_body_tensor=array([[0.1]]))", "ffsim.fermion_operator"),
        ('{\n "cirq_type": "PauliSum", "items": []}', "cirq.read_json"),
        ("{(Xq[0], Yq[1]): 0.7, (Zq[0]): -3}", r"to_list\(\)"),
        ("2.0 * b⁺(0) b(0)", "binary_mapping"),
        ("[('X', [0], 1), ('0+', [1, 2], (0.5+0j))]", r"save str\(H\)"),
    ],
    ids=lambda value: value[:30],
)
def test_refusals(tmp_path, content, cause):
    with pytest.raises(InputError, match=cause):
        read(tmp_path, content)


@pytest.mark.parametrize(
    ("content", "writer"),
    [
        ("+0.7071X(0)X(1)+0.5000Z(0)+2.0000", "Tequila"),
        ("0.707*X(q(0))*X(q(1))+0.500*Z(q(0))+2.000*I", "Cirq"),
        ("0.707107 X 0 X 1 + 0.5 Z 0 + 2 ", "Qulacs"),
        ("(0.707107+0i) * X0X1 + (0.5+0i) * Z0 + (2+0i)", "CUDA-Q"),
        ("(0.7071067812 + 0.0im) XX\n(0.5 + 0.0im) Z1\n(2.0 + 0.0im) 11", "PauliStrings.jl"),
        (str(SparsePauliOp(["XX", "IZ", "II"], [ROOT, 0.5, 2])), "SparsePauliOp"),
        (str({"paulis": ["XX", "IZ", "II"], "coeffs": np.array([ROOT, 0.5, 2])}), "NumPy"),
        (str(dense(("XX", ROOT), ("IZ", 0.5), ("II", 2))), "NumPy"),
        (qutip(dense(("XX", ROOT), ("ZI", 0.5), ("II", 2)).real), "QuTiP"),
    ],
    ids=range(9),
)
def test_rounded_printouts_are_warned_of(tmp_path, content, writer):
    with pytest.warns(InputWarning, match=f"{writer}.* rounds .* every digit"):
        terms = dict(read(tmp_path, content).labelled())
    assert terms == pytest.approx({"X0 X1": ROOT, "Z0": 0.5, "I": 2}, abs=2e-4)


def test_qiskit_fermions_rounds_to_seven_digits(tmp_path):
    with pytest.warns(InputWarning, match="seven digits"):
        read(tmp_path, "7.071068e-1 +0.000000e0j * (+0 -0)")


@pytest.mark.parametrize(
    "content",
    [
        "0.4123 X0 X1 + 0.9346 Z0",
        "XX 0.70710678\nZI 0.12345678",
        "0.4123 * X(0) @ X(1) + 0.9346 * Z(0)",
        "0.5X(0)X(1)+0.9346Z(0)",
        "0.70710678118654757*X(q(0))+2*Z(q(0))",
        "0.25 X 0 X 1 + 2.1433 Z 0",
        '{"name": "2 X 1 sites", "XX": 0.707107, "ZI": 0.5}',
        "SparsePauliOp(['XX', 'ZI'], coeffs=[0.39793742, 0.5])",
        str(SparsePauliOp(["XX", "ZI"], [1.25, 1e-7])),
        "# bond length 0.74140001\n" + str(SparsePauliOp(["XX"], [0.5])),
    ],
)
def test_typed_or_exact_numbers_get_no_warning(tmp_path, content):
    assert read(tmp_path, content).terms


@pytest.mark.parametrize("scale", [1e-12, 1, 1e12])
def test_the_rounding_of_a_printed_matrix_adds_no_terms(tmp_path, scale):
    given = dense(("ZII", 1 / 3), ("IZI", 1 / 7), ("IIZ", ROOT), ("XYI", np.pi)) * scale
    with pytest.warns(InputWarning, match="rounds"):
        assert len(read(tmp_path, str(given)).terms) == 4
    given = random_hermitian(8, seed=0).data * scale
    with pytest.warns(InputWarning, match="rounds"):
        assert matrix(read(tmp_path, repr(given))) == pytest.approx(given, abs=2e-7 * scale)


def test_only_a_line_of_words_is_offered_as_a_title(tmp_path):
    for content, is_offered in (("Run 3, 0.5\nZZ 1", True), ("Op({'ZZ': 1})\nZZ 1", False)):
        with pytest.raises(InputError) as refusal:
            read(tmp_path, content)
        assert ("start it with #" in refusal.value.reason) == is_offered


def test_hdf5_files_without_an_operator_say_how_to_convert_them(tmp_path):
    with h5py.File(path := tmp_path / "data.h5", "w") as file:
        file["hamiltonian/leaves"] = np.eye(2)
    with pytest.raises(InputError, match=r"numpy.save\('h.npy', h5py.File\('data.h5'\)"):
        read_hamiltonian(path)
    with h5py.File(path, "a") as file:
        file.attrs["qml.data.type_id"] = "dataset"
    with pytest.raises(InputError, match=r"str\(qml.data.Dataset.open\('data.h5'\).hamiltonian\)"):
        read_hamiltonian(path, key="hamiltonian")


def test_a_second_constant_begins_another_interaction_operator(tmp_path):
    content = "() 1\n((0, 1), (0, 0)) 2\n() 0\n((1, 1), (1, 0)) 4\n"
    assert read(tmp_path, content, key="1").labelled() == [("I", 2), ("Z1", -2)]


def test_a_printout_given_as_a_config_is_told_how_to_name_it_in_one(tmp_path):
    (tmp_path / "h.txt").write_text(qutip(np.eye(4)))
    with pytest.raises(InputError, match=r"model: \{kind: pauli, file: h.txt\}"):
        read_source(tmp_path / "h.txt")
