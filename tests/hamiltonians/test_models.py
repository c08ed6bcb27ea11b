import functools

import numpy as np
import pytest
from qiskit.quantum_info import SparsePauliOp

from vffcli.config.loading import problem_from
from vffcli.errors import InputError


def build(seed=0, **model):
    return problem_from({"model": model, "seed": seed}).hamiltonian


def matrix(hamiltonian):
    terms = [(pauli.axes, pauli.qubits, c) for pauli, c in hamiltonian.terms]
    return SparsePauliOp.from_sparse_list(terms, hamiltonian.qubits).to_matrix()


@pytest.mark.parametrize(
    ("model", "terms"),
    [
        ({"kind": "hubbard", "tau": 2, "u": 0.1}, "X0 -2, X1 -2, Z0 Z1 0.1"),
        (
            {"kind": "heisenberg", "qubits": 3, "jx": 8, "jy": 10, "jz": 5, "h": 1},
            "Z0 Z1 5, Z1 Z2 5, X0 X1 8, X1 X2 8, Y0 Y1 10, Y1 Y2 10, Z0 1, Z1 1, Z2 1",
        ),
        (
            {"kind": "xy", "qubits": 3, "j": [1, 2], "h": [3, 0, 4]},
            "X0 X1 -1, Y0 Y1 -1, X1 X2 -2, Y1 Y2 -2, Z0 3, Z2 4",
        ),
        (
            {"kind": "ising", "qubits": 3, "periodic": True, "j": [1, 2, 3], "h": 4},
            "Z0 Z1 -1, Z1 Z2 -2, Z0 Z2 -3, X0 -4, X1 -4, X2 -4",
        ),
        ({"kind": "ising", "qubits": 2, "periodic": True}, "Z0 Z1 -1"),
        (
            {"kind": "fermi_hubbard", "sites": 2, "tau": 2, "u": 4},
            "X0 X1 -1, Y0 Y1 -1, X2 X3 -1, Y2 Y3 -1, "
            "I 2, Z0 -1, Z2 -1, Z0 Z2 1, Z1 -1, Z3 -1, Z1 Z3 1",
        ),
        ({"kind": "single_qubit", "axis": [1, 2, 3]}, "X0 1, Y0 2, Z0 3"),
        (
            {"kind": "pauli", "terms": [["XIZ", 1], ["y1", 2], ["I", 5], [3, "X2 Z0"]]},
            "Z0 X2 4, Y1 2, I 5",
        ),
        ({"kind": "pauli", "terms": {"XIZ": 1}, "qubit_order": "left_first"}, "X0 Z2 1"),
    ],
)
def test_terms_and_their_order(model, terms):
    assert ", ".join(f"{label} {c:g}" for label, c in build(**model).labelled()) == terms


def test_fermi_hubbard_ring_against_ladder_operators():
    tau, u = [1, 0.7, 0.4], [2, 3, 5]
    z, lower = np.diag([1, -1]), np.array([[0, 1], [0, 0]])
    c = [functools.reduce(np.kron, [np.eye(2)] * (5 - q) + [lower] + [z] * q) for q in range(6)]
    expected = sum(u[k] * c[k].T @ c[k] @ c[k + 3].T @ c[k + 3] for k in range(3))
    for first in (0, 3):
        for k in range(3):
            hop = c[first + k].T @ c[first + (k + 1) % 3]
            expected = expected - tau[k] * (hop + hop.T)
    model = build(kind="fermi_hubbard", sites=3, tau=tau, u=u, periodic=True)
    np.testing.assert_allclose(matrix(model), expected, atol=1e-14)


def test_drawn_axes_are_uniform_unit_vectors_fixed_by_the_seed():
    axes = np.array([[c for _, c in build(s, kind="single_qubit").terms] for s in range(300)])
    np.testing.assert_allclose(np.linalg.norm(axes, axis=1), 1)
    np.testing.assert_allclose(axes.T @ axes / len(axes), np.eye(3) / 3, atol=0.06)
    assert build(7, kind="single_qubit") == build(7, kind="single_qubit")


def test_qubits_adds_idle_qubits():
    assert build(kind="pauli", terms=[["X0", 1]], qubits=3).qubits == 3


@pytest.mark.parametrize(
    ("model", "message"),
    [
        ({"kind": "xy", "qubits": 3, "j": [1, 2, 3]}, "model.j: .* needs 2, one for each bond"),
        ({"kind": "xy", "qubits": 10**6}, "model.qubits: must be at most 1,024"),
        ({"kind": "single_qubit", "axis": [1, 2]}, "model.axis: .* at least 3"),
        ({"kind": "pauli"}, "needs `terms"),
        ({"kind": "pauli", "terms": []}, "model.terms: .*empty"),
        ({"kind": "pauli", "terms": [["X0", 1]], "file": "h"}, "keep one"),
        ({"kind": "pauli", "terms": [["X0", 1], ["Q1", 1]]}, "model.terms.1: 'Q1' is not"),
        ({"kind": "pauli", "terms": [["X0 Y0", 1]]}, "names a qubit twice"),
        ({"kind": "pauli", "terms": [["XX", 1], ["XXX", 1]]}, "one length"),
        ({"kind": "pauli", "terms": [["Z", 1], ["X0 X1", 1]]}, "one length"),
        ({"kind": "pauli", "terms": [["X3", 1]], "qubits": 3}, "needs 4 qubits"),
        ({"kind": "pauli", "terms": [["X99999999", 1]]}, "limit of 1024"),
        ({"kind": "pauli", "terms": [["X0", "1+2j"]]}, "not Hermitian"),
        ({"kind": "pauli", "terms": [["X0", 1e308], ["X0", 1e308]]}, "overflow"),
    ],
)
def test_refusals(model, message):
    with pytest.raises(InputError, match=message):
        build(**model)


def built(seed=0, **model):
    return problem_from({"model": model, "seed": seed}).hamiltonian


@pytest.mark.parametrize(
    ("kind", "sites", "open_bonds", "neighbours"),
    [("square", 12, 17, 4), ("triangular", 12, 23, 6), ("honeycomb", 24, 29, 3)],
)
def test_a_lattice_has_its_bonds(kind, sites, open_bonds, neighbours):
    lattice = {"kind": kind, "shape": [3, 4]}
    plane, torus = (built(kind="ising", lattice=lattice, periodic=p) for p in (False, True))
    assert (plane.qubits, len(plane.terms)) == (sites, open_bonds)
    ends = [qubit for pauli, _ in torus.terms for qubit in pauli.qubits]
    assert {ends.count(site) for site in range(sites)} == {neighbours}


def test_bonds_give_any_graph():
    star = built(kind="ising", bonds=[[2, 0], [0, 1]], j=[1, 2], hz=[0, 0, 0.5])
    assert star.labelled() == [("Z0 Z2", -1), ("Z0 Z1", -2), ("Z2", -0.5)]
    hopping = built(kind="fermi_hubbard", bonds=[[0, 2]]).labelled()
    assert hopping[:2] == [("X0 Z1 X2", -0.5), ("Y0 Z1 Y2", -0.5)]


def test_couplings_are_drawn_from_the_seed():
    drawn = {"uniform": [2, 3]}
    first, again, other = (
        [
            c
            for _, c in built(
                seed, kind="heisenberg", qubits=9, jx=drawn, jy=0, jz=0, h=drawn
            ).terms
        ]
        for seed in (1, 1, 2)
    )
    assert first == again != other
    assert len(set(first)) == 17
    assert 2 <= min(first) < max(first) <= 3


@pytest.mark.parametrize(
    ("keys", "place"),
    [
        ({}, "model.qubits"),
        ({"bonds": [[0, 1], [1, 0]]}, "model.bonds.1"),
        ({"bonds": [[0, 5]], "qubits": 3}, "model.qubits"),
        ({"bonds": [[0, 1]], "periodic": True}, "model.periodic"),
        ({"lattice": {"shape": [40, 40]}}, "model.lattice"),
        ({"qubits": 3, "h": {"uniform": [1, 0]}}, "model.h.uniform"),
    ],
)
def test_a_graph_that_cannot_be_is_refused(keys, place):
    with pytest.raises(InputError) as refused:
        built(kind="xy", **keys)
    assert refused.value.key == place


def test_the_neel_state_has_qubit_zero_in_zero():
    config = {"model": {"kind": "xy", "qubits": 5}, "initial_state": "neel"}
    assert problem_from(config).initial_state == "01010"
