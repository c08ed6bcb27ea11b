"""Integrals over real and over complex orbitals, in the listings that programs write."""

from itertools import product

import h5py
import numpy as np
import pytest

from tests.hamiltonians.files import matrix, read
from vffcli.errors import InputError
from vffcli.hamiltonians.readers import read_hamiltonian

ALL = list(product(range(3), repeat=4))
ONE_BODY = np.diag([-2.0, 1.0, 1.0])
LISTINGS = {
    "all": lambda p, q, r, s: True,
    "eightfold": lambda p, q, r, s: p >= q and r >= s and (p, q) >= (r, s),
    "eightfold ascending": lambda p, q, r, s: p <= q and r <= s and (p, q) <= (r, s),
    "eightfold crossed": lambda p, q, r, s: p >= q and r <= s and (p, q) >= (s, r),
    "pairs": lambda p, q, r, s: p >= q and r >= s,
    "fourfold": lambda p, q, r, s: (p, q, r, s) >= max((r, s, p, q), (q, p, s, r), (s, r, q, p)),
}


def repulsion(densities):
    """(pq|rs) = Σ_k L_kpq L_ksr*, which is the form of any repulsion."""
    return np.einsum("kpq,ksr->pqrs", densities, densities.conj())


_L = np.random.default_rng(0).normal(size=(4, 3, 3))
REAL = repulsion(_L + _L.transpose(0, 2, 1))
COMPLEX = repulsion(np.concatenate([_L, _L.transpose(0, 2, 1)]))
# A Hubbard ring of three sites with U = 3, in momentum space.
RING = np.array([(p - q + r - s) % 3 == 0 for p, q, r, s in ALL], float).reshape((3,) * 4)
LZ = np.array([0, -1, 1])
ATOM = COMPLEX * np.reshape([LZ[p] + LZ[r] == LZ[q] + LZ[s] for p, q, r, s in ALL], (3,) * 4)


def dump(two_body, listing, header=""):
    listed = [i for i in ALL if two_body[i] and LISTINGS[listing](*i)]
    lines = [f"{two_body[i]} {' '.join(str(p + 1) for p in i)}" for i in listed]
    lines += [f"{ONE_BODY[p, p]} {p + 1} {p + 1} 0 0" for p in range(3)]
    return "\n".join([f"&FCI NORB=3,NELEC=2,{header} &END", *lines, "0 0 0 0 0"])


def pair_levels(hamiltonian):
    """The energies with one electron of each spin."""
    states = [1 << 2 * p | 2 << 2 * q for p in range(3) for q in range(3)]
    return np.linalg.eigvalsh(matrix(hamiltonian)[np.ix_(states, states)])


def first_quantised(two_body):
    free = np.kron(ONE_BODY, np.eye(3)) + np.kron(np.eye(3), ONE_BODY)
    return np.linalg.eigvalsh(free + two_body.transpose(0, 2, 1, 3).reshape(9, 9))


@pytest.mark.parametrize(
    ("two_body", "listing", "header"),
    [
        *[(REAL, name, "") for name in LISTINGS if name != "eightfold crossed"],
        (REAL, "eightfold crossed", "PERMSYM=8"),
        (REAL, "eightfold", "SYMLZ=3*0, ST=0, NPROP=1 1 1"),
        (COMPLEX, "all", ""),
        (COMPLEX, "fourfold", ""),
        (RING, "all", ""),
        (RING, "fourfold", "PERMSYM=4"),
        (RING, "fourfold", "NPROP=3 1 1, PROPBITLEN=8"),
        (ATOM, "all", ""),
        (ATOM, "fourfold", "SYML=0,1,1, SYMLZ=0,-1,1"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_every_listing_gives_the_levels_of_two_electrons(tmp_path, two_body, listing, header):
    hamiltonian = read(tmp_path, dump(two_body, listing, header))
    assert pair_levels(hamiltonian) == pytest.approx(first_quantised(two_body))


def test_the_hubbard_ring_in_momentum_space_has_the_energy_that_it_has_in_real_space(tmp_path):
    assert pair_levels(read(tmp_path, dump(RING, "all")))[0] == pytest.approx(-3.274917, abs=1e-6)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (dump(RING, "fourfold"), "PERMSYM=8 to the header if the orbitals are real"),
        (dump(REAL, "eightfold crossed"), "PERMSYM=8 to the header if the orbitals are real"),
        (dump(REAL.transpose(0, 2, 1, 3) + 99 * np.eye(9).reshape((3,) * 4), "all"), "physicists'"),
        (dump(COMPLEX, "all", "PERMSYM=8"), "another value"),
        (dump(REAL, "eightfold", "SYMLZ=0,-1,1"), "does not conserve"),
        (dump(REAL, "eightfold", "SYMLZ=1,1,1"), "conserves Lz too"),
        (dump(REAL, "eightfold", "SYMLZ=1"), "for each of 3"),
        (dump(REAL, "eightfold", "PERMSYM=2"), "must be 8"),
        (dump(REAL, "all", "ST=1"), "similarity"),
    ],
    ids=range(9),
)
def test_listings_that_leave_a_doubt_are_refused(tmp_path, content, cause):
    with pytest.raises(InputError, match=cause):
        read(tmp_path, content)


@pytest.mark.parametrize("two_body", [REAL, COMPLEX], ids=["real", "complex"])
def test_openfermions_molecular_data(tmp_path, two_body):
    with h5py.File(path := tmp_path / "molecule.hdf5", "w") as file:
        file.update(name=b"toy", n_electrons=3, multiplicity=2, nuclear_repulsion=0.5)
        file.update(one_body_integrals=ONE_BODY, two_body_integrals=two_body.transpose(0, 2, 3, 1))
    hamiltonian = read_hamiltonian(path)
    assert pair_levels(hamiltonian) == pytest.approx(first_quantised(two_body) + 0.5)
    assert (hamiltonian.hartree_fock[1::2].count("1"), hamiltonian.hartree_fock.count("1")) == (
        2,
        3,
    )
    with pytest.raises(InputError, match="remove `key`"):
        read_hamiltonian(path, key="two_body_integrals")
    with h5py.File(path, "a") as file:
        del file["two_body_integrals"]
        file["two_body_integrals"] = False
    with pytest.raises(InputError, match="run_pyscf"):
        read_hamiltonian(path)
