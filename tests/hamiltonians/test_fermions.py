"""FCIDUMP files and fermionic operators.

h3.fcidump is the H₃ doublet at (0, 0, 0), (0, 0, 0.9) and (0.3, 0, 2.0) Å, in the ROHF orbitals of
STO-3G, from PySCF 2.15. It has no symmetry, so every kind of integral is there.
"""

import re
from functools import reduce
from pathlib import Path

import numpy as np
import pytest
import yaml

from tests.hamiltonians.files import matrix, read
from vffcli import limits
from vffcli.config.loading import problem_from
from vffcli.errors import InputError, InputWarning

H3 = (Path(__file__).parent / "h3.fcidump").read_text()
ROHF, FCI = -1.53785413525, -1.57231766810  # PySCF's energies.
HEADER, INTEGRALS = H3.split("&END\n")


def dump(value=float, orbital=lambda p: p):
    """The file with its values and its orbitals' numbers changed."""
    rows = (line.split() for line in INTEGRALS.splitlines())
    lines = (" ".join(map(str, [value(v), *(orbital(int(p)) for p in rest)])) for v, *rest in rows)
    return f"{HEADER}&END\n" + "\n".join(lines)


@pytest.mark.parametrize(
    ("content", "scale", "state"),
    [
        (H3, 1, "000111"),
        (dump(lambda v: float(v) * 1e-30), 1e-30, "000111"),
        (dump(lambda v: float(v) * 1e30), 1e30, "000111"),
        (dump(orbital=[0, 3, 1, 2].__getitem__), 1, "110001"),
        (dump(lambda v: f"{float(v):.10E}".replace("E", "D")).replace("&END", "/"), 1, "000111"),
        (H3.lower().replace("isym", "uhf=.false., isym") + "-0.5 1 0 0 0\n", 1, "000111"),
        (H3 + "-0.0660214903 1 1 1 2\n-0.0269359497 1 2 0 0\n", 1, "000111"),
    ],
    ids=["plain", "tiny", "huge", "reordered", "fortran", "orbital energy", "equal integrals"],
)
def test_an_fcidump_has_pyscfs_energies(tmp_path, content, scale, state):
    hamiltonian = read(tmp_path, content)
    assert (hamiltonian.qubits, len(hamiltonian.terms)) == (6, 118)
    assert hamiltonian.hartree_fock == state
    h = matrix(hamiltonian) / scale
    three = [k for k in range(64) if k.bit_count() == 3]
    assert h[int(state, 2), int(state, 2)] == pytest.approx(ROHF, abs=1e-9)
    assert np.linalg.eigvalsh(h[np.ix_(three, three)])[0] == pytest.approx(FCI, abs=1e-9)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (H3.replace("ISYM", "IUHF"), "unrestricted"),
        (H3.replace("ISYM=1", "ECORE=2.5"), "'ECORE' may change H"),
        (H3.replace("NORB=   3", "NORB=2"), "from 1 to NORB"),
        (H3.replace("&END", ""), "never ends"),
        (H3 + "0.5 1 2 1 2", "chemists' notation"),
        (H3 + "(0.5,0.1) 1 2 1 2", "a real integral"),
        (H3 * 2, "second Hamiltonian begins on line 33"),
    ],
    ids=range(7),
)
def test_fcidumps_that_are_refused(tmp_path, content, cause):
    with pytest.raises(InputError, match=cause):
        read(tmp_path, content)


def test_an_fcidump_that_is_cut_short_or_too_large(tmp_path, monkeypatch):
    with pytest.warns(InputWarning, match="cut short"):
        read(tmp_path, H3.rsplit("\n", 3)[0])
    monkeypatch.setattr(limits, "TERMS", 15)
    with pytest.raises(InputError, match="active space"):
        read(tmp_path, "&FCI NORB=4 /\n1 4 3 2 1\n1 4 2 3 1\n")


SPELLINGS = {
    "openfermion": lambda terms: " +\n".join(
        f"{c} [{' '.join(f'{p}' + '^' * a for p, a in term)}]" for term, c in terms.items()
    ),
    "openfermion terms": str,
    "qiskit nature": lambda terms: (
        "Fermionic Operator\nnumber spin orbitals=4, number terms=13\n  "
        + "\n+ ".join(
            f"{c} * ( {' '.join('-+'[a] + f'_{p}' for p, a in term)} )" for term, c in terms.items()
        )
    ),
    "qiskit nature repr": lambda terms: "FermionicOp({}, num_spin_orbitals=4, )".format(
        {" ".join("-+"[a] + f"_{p}" for p, a in term): c for term, c in terms.items()}
    ),
    "pennylane": lambda terms: "\n+ ".join(
        f"{c} * {' '.join('a' + '⁺' * a + f'({p})' for p, a in term) or 'I'}"
        for term, c in terms.items()
    ),
}


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_fermionic_operators_against_their_matrices(tmp_path, spelling):
    def ladder(mode, creates):
        lower = np.eye(2, k=-1 if creates else 1)
        return reduce(np.kron, [np.eye(2 ** (3 - mode)), lower, *[np.diag([1, -1])] * mode])

    rng = np.random.default_rng(0)
    terms = {(): 0.5}
    for word in ("2", "0^ 3", "1 2", "3^ 0 3", "0^ 2^ 3 1", "1 1^ 3^ 0"):
        term = tuple((int(factor[0]), len(factor) - 1) for factor in word.split())
        terms[term] = complex(*rng.normal(size=2))
        terms[tuple((p, 1 - a) for p, a in term[::-1])] = terms[term].conjugate()
    expected = sum(
        c * reduce(np.matmul, [ladder(*f) for f in term], np.eye(16)) for term, c in terms.items()
    )
    assert matrix(read(tmp_path, SPELLINGS[spelling](terms))) == pytest.approx(expected)


@pytest.mark.parametrize(("sites", "state"), [("0123", "1100"), ("0213", "1010")])
def test_hartree_fock_finds_where_the_spins_are(tmp_path, sites, state):
    """A Hubbard dimer with its second site the lower. Two spins up would be lower still."""
    up, down, high_up, high_down = sites
    text = "electrons: 2\n-1 [U^ U] +\n-1 [D^ D] +\n9 [u^ u d^ d] +\n9 [U^ U D^ D]"
    text += "".join(f" +\n0.1 [{a}^ {b}]" for a, b in ("uU", "Uu", "dD", "Dd"))
    modes = {"u": up, "d": down, "U": high_up, "D": high_down}
    assert read(tmp_path, re.sub("[udUD]", lambda m: modes[m[0]], text)).hartree_fock == state


@pytest.mark.parametrize("content", ["1 [0^ 1] +\n1 [1^ 0]", "electrons: 2\nZIII 1\nIIXX 1"])
def test_hartree_fock_needs_electrons_that_h_conserves(tmp_path, content):
    (tmp_path / "h.txt").write_text(content)
    model = {"kind": "pauli", "file": tmp_path / "h.txt"}
    with pytest.raises(InputError, match="initial_state: hartree_fock needs"):
        problem_from({"model": model, "initial_state": "hartree_fock"})


def test_hartree_fock_outlives_the_file(vff, config):
    for name, electrons in (("a", 1), ("b", 2)):
        Path(name).write_text(f"&FCI NORB=1,NELEC={electrons} /\n.5 1 1 1 1\n-1 1 1 0 0\n0 0 0 0 0")
    case = config(
        model={"kind": "pauli"}, initial_state="hartree_fock", grid={"model.file": ["a", "b"]}
    )
    vff("train", case, "--out", "run", "--no-plots")
    Path("a").unlink()
    Path("b").unlink()
    vff("train", "run/config.yaml", "--out", "again", "--no-plots")
    for point, state in (("000", "01"), ("001", "11")):
        stored = yaml.safe_load(Path("again/points", point, "config.yaml").read_text())
        assert stored["initial_state"] == state
        stored["initial_state"] = "hartree_fock"
        assert problem_from(stored).initial_state == state
