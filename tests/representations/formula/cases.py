"""Hamiltonians for the product formulas, and their true evolution by SciPy."""

from itertools import combinations

import numpy as np
from qiskit.quantum_info import Operator, SparsePauliOp
from scipy.linalg import expm

import vffcli
from vffcli.hamiltonians.pauli import Pauli

FORMULA = {"kind": "exact", "representation": "formula"}


def matrix(terms, qubits):
    listed = [(*pauli, c) for pauli, c in terms] or [("", (), 0)]
    return SparsePauliOp.from_sparse_list(listed, qubits).to_matrix()


def random_graph(qubits, rng, letters=("XX", "YY", "ZZ", "XY"), share=0.5):
    """Couplings of some of these kinds on a connected random graph, in fields along X and Z."""
    pairs = [
        (a, b) for a, b in combinations(range(qubits), 2) if b == a + 1 or rng.random() < share
    ]
    terms = [(Pauli(axes, pair), rng.normal()) for pair in pairs for axes in letters]
    return terms + [(Pauli(axis, (q,)), rng.normal()) for q in range(qubits) for axis in "XZ"]


def random_strings(qubits, count, rng):
    """Strings of any weight, whose coefficients span three decades, as a molecule's do."""
    codes = rng.choice(np.arange(1, 4**qubits), count, replace=False).tolist()
    sizes = rng.choice([-1, 1], count) * 10 ** rng.uniform(-3, 0, count)
    return [
        (Pauli.from_masks(*divmod(code, 2**qubits)), c)
        for code, c in zip(codes, sizes, strict=True)
    ]


def shuffled(terms, qubits, rng):
    names = rng.permutation(qubits).tolist()
    moved = [(Pauli.of(p.axes, [names[q] for q in p.qubits]), c) for p, c in terms]
    return [moved[k] for k in rng.permutation(len(moved))]


def trained(terms, qubits, until, error=1e-3, **sections):
    model = {"kind": "pauli", "qubits": qubits, "terms": {p.label: float(c) for p, c in terms}}
    config = {
        "model": model,
        "training": {"target": {"until": until, "error_per_qubit": error}},
        "backend": FORMULA,
    }
    return vffcli.train(vffcli.load_config(config | sections))


def overlap(circuit, terms, time):
    """Tr(U†V)/d, with its phase."""
    exact = expm(-1j * time * matrix(terms, circuit.num_qubits))
    return np.vdot(exact, Operator(circuit).data) / len(exact)


def error_per_qubit(circuit, terms, time):
    return -np.log(abs(overlap(circuit, terms, time)) ** 2) / circuit.num_qubits
