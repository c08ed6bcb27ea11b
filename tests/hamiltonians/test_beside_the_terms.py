"""Whatever a file has beside one Hamiltonian's terms is used, harmless, or named."""

import json
from pathlib import Path

import numpy as np
import pytest
from qiskit.quantum_info import SparsePauliOp

from tests.hamiltonians.files import matrix, read, saved
from vffcli.errors import InputError, InputWarning

pytestmark = pytest.mark.filterwarnings("error")

FIRST, SECOND = {"IZ": 0.4, "XX": 0.3}, {"IZ": -0.8, "XX": 0.6}
TERMS = [["Z0", 0.4], ["X0 X1", 0.3]]
ONE, TWO = (SparsePauliOp.from_list(terms.items()) for terms in (FIRST, SECOND))


def keyed(**data):
    return json.dumps({"terms": TERMS} | data)


def column(name, first, second=None):
    return f"pauli,coeff,{name}\nZ0,0.4,{first}\nX0 X1,0.3,{first if second is None else second}"


@pytest.mark.parametrize(
    ("content", "energies"),
    [
        (keyed(num_qubits=3, offset=-2.0), [-2.5] * 4 + [-1.5] * 4),
        (
            json.dumps({"nQubits": 2, "constant": 1, "a": {"terms": TERMS}}),
            [0.5, 0.5, 1.5, 1.5],
        ),
        (json.dumps(FIRST | {"name": "a", "energy_shift": 1}), [0.5, 0.5, 1.5, 1.5]),
        (keyed(prefactor=2, scale=1, nuclear_repulsion=0), [-1, -1, 1, 1]),
        (
            keyed(num_terms=2, fci_energy=-1, metadata={"J": 2, "unit": "angstrom"}),
            [-0.5] * 2 + [0.5] * 2,
        ),
        (keyed(num_terms=3, observables={"m": {"Z0": 1}}), [-0.5, -0.5, 0.5, 0.5]),
        (column("offset", 1), [0.5, 0.5, 1.5, 1.5]),
        (column("num_qubits", 3), [-0.5] * 4 + [0.5] * 4),
        (column("name", "field", "bond"), [-0.5, -0.5, 0.5, 0.5]),
        ("pauli,i,j,coeff\nZ,2,,0.4\nXX,1,2,0.3", [-0.5] * 4 + [0.5] * 4),
        (column("comment", "field", "bond"), [-0.5, -0.5, 0.5, 0.5]),
        ("qubits: 3\noffset = -2.0\n0.4 [Z0] +\n0.3 [X0 X1]", [-2.5] * 4 + [-1.5] * 4),
        (f"{ONE}\noffset = 1", [0.5, 0.5, 1.5, 1.5]),
        (saved(h=ONE.to_matrix(), offset=1.0), [0.5, 0.5, 1.5, 1.5]),
        ("pauli,qubits,coeff\nZZ,0 1,1.0\nXX,1 2,0.5", [-(1.25**0.5)] * 4 + [1.25**0.5] * 4),
    ],
)
def test_data_that_are_used_or_harmless(tmp_path, content, energies):
    assert np.linalg.eigvalsh(matrix(read(tmp_path, content))) == pytest.approx(energies)


@pytest.mark.parametrize(
    ("content", "name"),
    [
        (keyed(scale=2), "scale"),
        (keyed(unit="MHz"), "unit"),
        (keyed(nuclear_repulsion=0.7), "nuclear_repulsion"),
        (keyed(little_endian=True), "little_endian"),
        (keyed(offset=None), "offset"),
        (keyed(flux=0.1), "flux"),
        (keyed(num_qubits=1), "num_qubits"),
        (keyed(num_terms=5), "num_terms"),
        (keyed(metadata={"offset": 2}), "offset"),
        (keyed(data={"deep": [{"energy_units": "eV"}]}), "energy_units"),
        (json.dumps({"a": {"terms": TERMS}, "time_scale": 2}), "time_scale"),
        (json.dumps({"terms": FIRST, "n_qubits": 3}), "n_qubits"),
        (json.dumps([{"pauli": p, "coeff": c, "sign": -1} for p, c in TERMS]), "sign"),
        (column("phase", 0, 3.14), "phase"),
        (column("scale", 1, 2), "scale"),
        (column("qubits", 3, 3), "qubits"),
        (json.dumps(FIRST | {"other_model": SECOND}), "other_model"),
        (column("flux", 1), "flux"),
        (column("unit", "meV"), "unit"),
        (column("weight", 1, 2), "weight"),
        ("scale: 2\nZ0 0.4\nX0 X1 0.3", "scale"),
        ("units = cm-1\n0.4 [Z0] +\n0.3 [X0 X1]", "units"),
        (saved(h=ONE.to_matrix(), factor=2), "factor"),
    ],
)
def test_other_data_are_named_until_the_user_ignores_them(tmp_path, content, name):
    with pytest.raises(InputError, match=f"'{name}'.*ignore"):
        read(tmp_path, content)
    assert matrix(read(tmp_path, content, ignore=[name])) == pytest.approx(ONE.to_matrix())


@pytest.mark.parametrize(
    ("content", "options"),
    [
        ("# qubit 0 is leftmost\nZI 0.4\nXX 0.3", {"order": "left_first"}),
        ("# qubit 0 is leftmost\nZ0 0.4\nX0 X1 0.3", {}),
        ("# h = 0.4\nIZ 0.4\n# J = 0.3\nXX 0.3", {}),
        ("# site 0\nIZ 0.4\n# site 1\nXX 0.3", {}),
        ("# R = 0.5\nIZ 0.4\nXX 0.3\n# R = 0.7\nIZ 1\nXX 1", {"key": "0"}),
        (keyed(comment="in eV"), {"ignore": ["comment"]}),
        (keyed(metadata={"big_endian": False, "method": "hartree_fock"}), {}),
    ],
)
def test_words_that_leave_no_doubt_get_no_warning(tmp_path, content, options):
    assert matrix(read(tmp_path, content, **options)) == pytest.approx(ONE.to_matrix())


@pytest.mark.parametrize("name", ["little_endian", "zero_indexed"])
def test_a_denial_of_what_vff_assumes_is_refused(tmp_path, name):
    with pytest.raises(InputError, match=name):
        read(tmp_path, keyed(metadata={name: False}))


def test_an_index_beside_single_letters_may_be_a_qubit(tmp_path):
    with pytest.raises(InputError, match="rows or the qubits"):
        read(tmp_path, "pauli,index,coeff\nZ,0,1\nX,1,1")


@pytest.mark.parametrize(
    ("content", "said"),
    [
        (keyed(unit="Hartree"), "atomic units"),
        ("# n_qubits = 3\nZ0 0.4\nX0 X1 0.3", "read on 2 qubits"),
        ("# constant: -2.0\nZ0 0.4\nX0 X1 0.3", "line 1 says '# constant: -2.0'"),
        (keyed(comment="in eV"), "'comment' says 'in eV'"),
        (keyed(metadata={"note": "add 0.71 nuclear repulsion"}), "No constant"),
        (column("comment", "field", "in MHz"), "in MHz"),
        ("# qubit 0 is leftmost\nIZ 0.4\nXX 0.3", "qubit_order"),
        (json.dumps({"terms": FIRST, "metadata": {"ordering": "big-endian"}}), "qubit_order"),
        ("# R = 0.5\nIZ 0.4\n# R = 0.7\nXX 0.3", "on line 3 were added up"),
        ("# Hamiltonian A\n0.4 IZ\n\n# Hamiltonian B\n0.3 XX", "were added up"),
        ("pauli,coefficient (meV)\nZ0,0.4\nX0 X1,0.3", "meV"),
        ("pauli,coeff\nZ0,0.4\npauli,coeff\nX0 X1,0.3", "comes again on line 3"),
        ("0.400*Z(q(0))+0.300*X(q(0))*X(q(1))", "three decimals"),
    ],
)
def test_what_leaves_a_doubt_is_warned_of(tmp_path, vff, config, content, said):
    with pytest.warns(InputWarning, match=said):
        assert matrix(read(tmp_path, content)) == pytest.approx(ONE.to_matrix())
    case = config(model={"kind": "pauli", "file": "terms.txt"}, grid={"seed": [0, 1]})
    (line,) = vff("validate", case).stderr.splitlines()
    assert line.startswith("warning: ")
    assert said in line


@pytest.mark.parametrize(
    ("content", "cause", "keys"),
    [
        ("R,pauli,coeff\n0.5,IZ,0.4\n0.5,XX,0.3\n1.0,IZ,-0.8\n1.0,XX,0.6", "'R'", ["R=0.5", "1"]),
        ("name,pauli,coeff\na,IZ,0.4\n,XX,0.3\nb,IZ,-0.8\n,XX,0.6", "'name'", "ab"),
        ("id,pauli,coeff\n7,IZ,0.4\n7,XX,0.3\n8,IZ,-0.8\n8,XX,0.6", "'id'", "78"),
        (
            "a,b,op,c\n1,1,IZ,0.4\n1,2,IZ,-0.8\n2,1,Z0,1\n1,1,XX,0.3\n1,2,XX,0.6",
            "'a' and 'b'",
            ["1,1", "b=2"],
        ),
        (",0,1\n0,IZ,0.4\n1,XX,0.3\n0,XX,0.6\n1,IZ,-0.8", "line 4", "01"),
        ("IZ 0.4\nXX 0.3\n# next\nXX 0.6\nIZ -0.8", "line 4", "01"),
        ("IZ 0.4\nXX 0.3\nIZ -0.8\nXX 0.6", "line 3", "01"),
        ("op,c\nIZ,0.4\nXX,0.3\nop,c\nXX,0.6\nIZ,-0.8", "line 5", "01"),
        ("IZ\n0.4\nXX\n0.3\n\nXX\n0.6\nIZ\n-0.8", "line 6", "01"),
        ("R = 0.5\nIZ 0.4\nXX 0.3\nR = 1.0\nIZ -0.8\nXX 0.6", "line 4", ["0.5", "R=1"]),
        ("0.4 [Z0] +\n0.3 [X0 X1]\n\n0.6 [X0 X1] +\n-0.8 [Z0]", "line 4", "01"),
        ("0.4 [Z0] +\n0.3 [X0 X1]\n-0.8 [Z0] +\n0.6 [X0 X1]", "line 3", "01"),
        (
            "QubitOperator:\n0.4 [Z0] +\n0.3 [X0 X1]\nQubitOperator:\n-0.8 [Z0] +\n0.6 [X0 X1]",
            "line 4",
            "01",
        ),
        ("0.4 Z 0 + 0.3 X 0 X 1\n-0.8 Z 0 + 0.6 X 0 X 1", "line 2", "01"),
        ("0.4 * IZ\n+ 0.3 * XX\n0.6 * XX\n- 0.8 * IZ", "line 3", "01"),
        ("H1 = 0.4 Z0 + 0.3 X0 X1\nH2 = -0.8 Z0 + 0.6 X0 X1", "line 2", ["H1", "h2"]),
        ("(0.4 + 0im) Z1\n(0.3 + 0im) XX\n\n(0.6 + 0im) XX\n(-0.8 + 0im) Z1", "line 4", "01"),
        ("op,H1,H2\nIZ,0.4,-0.8\nXX,0.3,0.6", "'H1' and 'H2'", ["H1", "H2"]),
        ("(\n0.4 * Z(0)\n+ 0.3 * XX\n)\n(\n-0.8 * Z(0)\n+ 0.6 * XX\n)", "line 6", "01"),
        (json.dumps([{"r": 0.5, "terms": FIRST}, {"r": 2, "terms": SECOND}]), "r=2", ["0.5", "1"]),
        (f"{ONE}\n{TWO}", "line 3", "01"),
        (f"before: {ONE}\nafter: {TWO}", "line 3", ["before", "after"]),
        (json.dumps([FIRST, SECOND]), "line 1", "01"),
        (json.dumps([list(FIRST.items()), list(SECOND.items())]), "line 1", "01"),
        (json.dumps({"hamiltonian": FIRST, "drive": SECOND}), "'drive'", ["hamiltonian", "drive"]),
        (json.dumps({"all": {"a": {"terms": FIRST}, "b": {"terms": SECOND}}}), "all/b", "ab"),
        (json.dumps({"0.5": FIRST, "1.0": SECOND}), "'1.0'", ["0.5", "1"]),
        (
            json.dumps(
                [
                    {"op": p, "coeff": c, "U": u}
                    for u, h in enumerate([FIRST, SECOND])
                    for p, c in h.items()
                ]
            ),
            "'U'",
            "01",
        ),
        (
            json.dumps(
                {"ops": [*FIRST, *SECOND], "coeffs": [0.4, 0.3, -0.8, 0.6], "r": [1, 1, 2, 2]}
            ),
            "'r'",
            "12",
        ),
        (saved([ONE.to_matrix(), TWO.to_matrix()]), "several matrices", "01"),
        (saved(a=ONE.to_matrix(), b=TWO.to_matrix()), "several matrices", "ab"),
    ],
    ids=lambda value: value[:30] if isinstance(value, str) else "",
)
def test_key_chooses_among_hamiltonians_that_share_a_file(tmp_path, content, cause, keys):
    with pytest.raises(InputError, match="Choose one with `key`") as refusal:
        read(tmp_path, content)
    assert cause in refusal.value.reason
    for key, operator in zip(keys, (ONE, TWO), strict=True):
        assert matrix(read(tmp_path, content, key=key)) == pytest.approx(operator.to_matrix())
    with pytest.raises(InputError, match="names no Hamiltonian"):
        read(tmp_path, content, key="99")


def test_a_key_that_has_nothing_to_choose_is_refused(tmp_path):
    with pytest.raises(InputError, match="only one Hamiltonian"):
        read(tmp_path, "XX 1", key="0")


def test_each_hamiltonian_has_its_own_offset(vff, config):
    Path("scan.csv").write_text("r,offset,op,c\n1,5,Z0,1\n1,5,X0,2\n2,7,Z0,3\n2,7,X0,4")
    case = config(model={"kind": "pauli", "file": "scan.csv", "key": 2})
    vff("train", case, "--out", "run", "--no-plots")
    assert "- [Z0, 3.0]\n  - [X0, 4.0]\n  - [I, 7.0]" in Path("run/config.yaml").read_text()
