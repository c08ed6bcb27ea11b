"""Chains to test on, and their matrices by Qiskit and SciPy alone."""

from itertools import product

import numpy as np
from qiskit.quantum_info import Operator, SparsePauliOp
from scipy.linalg import expm
from scipy.spatial.transform import Rotation

from vffcli.circuits.trotter import trotter_step
from vffcli.config.loading import problem_from
from vffcli.hamiltonians.pauli import Pauli, PauliSum
from vffcli.representations.fermion.chain import find_chain
from vffcli.representations.fermion.construct import construct

KINDS = ("xy", "uniform", "ising", "critical", "edge", "general", "cut", "pairs", "strings", "idle")


def pauli_sum(qubits, terms):
    return PauliSum.of(qubits, [(Pauli.of(axes, where), float(c)) for axes, where, c in terms])


def chain_of(kind, n, rng):
    """`uniform` has degenerate modes, and a zero mode at odd n; `edge` has one at both ends."""

    def bonds(*pairs, values=None):
        values = rng.normal(size=n) if values is None else values
        return [(axes, (j, j + 1), sign * values[j]) for j in range(n - 1) for axes, sign in pairs]

    def fields(axis, values=None):
        values = rng.normal(size=n) if values is None else values
        return [(axis, (j,), values[j]) for j in range(n)]

    hop, ones = (("XX", 1), ("YY", 1)), np.ones(n)
    terms = {
        "xy": lambda: bonds(*hop) + fields("Z"),
        "uniform": lambda: bonds(*hop, values=ones),
        "ising": lambda: bonds(("ZZ", 1)) + fields("X"),
        "critical": lambda: bonds(("ZZ", -1), values=ones) + fields("X", -ones),
        "edge": lambda: bonds(("ZZ", 1), values=ones),
        "general": lambda: (
            [t for a in ("XX", "XY", "YX", "YY") for t in bonds((a, 1))] + fields("Z")
        ),
        "cut": lambda: bonds(*hop, values=np.arange(1, n + 1) % 3 > 0) + fields("Z", ones),
        "pairs": lambda: bonds(("XX", 1), ("ZZ", -1)) + fields("Y"),
        "strings": lambda: (
            [("XZY", (j, j + 1, j + 2), rng.normal()) for j in range(n - 2)]
            + bonds(("YY", 1))
            + fields("Z")
        ),
        "idle": lambda: fields("Y", np.arange(n) % 2),
    }[kind]()
    return pauli_sum(n, [*terms, ("", (), 0.3)])


def disguised(hamiltonian, rng, *, tilt):
    """The same chain with other axes on each qubit, and, if it has no strings, renumbered."""
    n = hamiltonian.qubits
    cube = Rotation.create_group("O").as_matrix().round()
    frames = Rotation.random(n, rng).as_matrix() if tilt else cube[rng.integers(24, size=n)]
    short = all(len(pauli.qubits) < 3 for pauli, _ in hamiltonian.terms)
    names = rng.permutation(n).tolist() if short else range(n)
    terms = []
    for (axes, qubits), coefficient in hamiltonian.terms:
        for new in product(range(3), repeat=len(axes)):
            factors = zip(qubits, new, axes, strict=True)
            weight = np.prod([frames[q][k, "XYZ".index(a)] for q, k, a in factors])
            if weight:
                label = "".join("XYZ"[k] for k in new)
                terms.append((label, [names[q] for q in qubits], coefficient * weight))
    return pauli_sum(n, terms)


def problem_of(hamiltonian, **sections):
    terms = [list(term) for term in hamiltonian.labelled()]
    model = {"kind": "pauli", "qubits": hamiltonian.qubits, "terms": terms}
    backend = {"kind": "exact", "representation": "fermion"}
    return problem_from({"model": model, "backend": backend, **sections})


def matrix_of(pauli, n):
    return SparsePauliOp.from_sparse_list([(pauli.axes, pauli.qubits, 1)], n).to_matrix()


def traceless_matrix(hamiltonian):
    n = hamiltonian.qubits
    return sum((c * matrix_of(p, n) for p, c in hamiltonian.active), np.zeros((2**n, 2**n)))


def step_matrix(hamiltonian, evolution):
    n, dt = hamiltonian.qubits, evolution.dt
    if evolution.method == "exact":
        return expm(-1j * dt * traceless_matrix(hamiltonian))
    step = np.eye(2**n)
    for gate in trotter_step(hamiltonian, dt, order=evolution.order, substeps=evolution.substeps):
        turned = matrix_of(gate, n) @ step
        step = np.cos(gate.scale / 2) * step - 1j * np.sin(gate.scale / 2) * turned
    return step


def circuit_matrix(trained, steps=1):
    return Operator(trained.bound_circuit(steps)).data


def phase_free_gap(a, b):
    overlap = np.vdot(b, a)
    return np.abs(a - b * overlap / abs(overlap)).max()


def solve(hamiltonian, evolution):
    return construct(find_chain(hamiltonian, evolution), evolution)
