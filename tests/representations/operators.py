"""Hamiltonians with a structure, as Qiskit operators, and ways to disguise it."""

import numpy as np
from qiskit import QuantumCircuit
from qiskit.quantum_info import Clifford, Pauli, SparsePauliOp, random_clifford


def paulis(terms, qubits):
    """A `SparsePauliOp` from (axes, qubits, coefficient)."""
    return SparsePauliOp.from_sparse_list(terms, qubits)


def model_of(operator):
    terms = [[label, c.real] for label, c in operator.simplify(atol=1e-12).to_list()]
    return {"kind": "pauli", "terms": terms}


def hidden(operator, rng):
    """Under a random Clifford circuit, which also shuffles the qubits, and in a random order."""
    strings = operator.paulis.evolve(random_clifford(operator.num_qubits, seed=rng))
    order = rng.permutation(len(strings))
    return SparsePauliOp(strings[order], operator.coeffs[order])


def majorana(index, qubits):
    site, kind = divmod(index, 2)
    return Pauli("I" * (qubits - site - 1) + "XY"[kind] + "Z" * site)


def quadratic(edges, qubits, rng):
    """Σ c·i·m_a·m_b over the edges, with random c, in the Jordan–Wigner encoding."""
    products = (SparsePauliOp(majorana(a, qubits).dot(majorana(b, qubits))) for a, b in edges)
    return sum(1j * rng.normal() * product for product in products)


def toric_code(size):
    def edge(row, column, kind):
        return 2 * (row % size * size + column % size) + kind

    terms = []
    for r, c in np.ndindex(size, size):
        terms.append(
            ("XXXX", [edge(r, c, 0), edge(r, c, 1), edge(r, c - 1, 0), edge(r - 1, c, 1)], 1)
        )
        terms.append(
            ("ZZZZ", [edge(r, c, 0), edge(r, c, 1), edge(r + 1, c, 0), edge(r, c + 1, 1)], 0.7)
        )
    return paulis(terms, 2 * size**2)


def hopping(size, rng):
    """Complex hopping on a torus: its matrix, and its terms in the Jordan–Wigner encoding."""
    modes = size**2
    matrix, terms = np.zeros((modes, modes), complex), []
    for r, c in np.ndindex(size, size):
        for other in (r * size + (c + 1) % size, (r + 1) % size * size + c):
            (a, b), t = sorted((r * size + c, other)), complex(*rng.normal(size=2))
            matrix[a, b], matrix[b, a] = t, t.conjugate()
            for (x, y), weight in {"XX": t.real, "YY": t.real, "XY": -t.imag, "YX": t.imag}.items():
                terms.append((x + "Z" * (b - a - 1) + y, range(a, b + 1), weight / 2))
    return matrix, paulis(terms, modes)


def encoder(name, modes):
    """The CX circuit from occupations to the encoding's bits."""
    circuit = QuantumCircuit(modes)
    for mode in range(modes if name != "Jordan–Wigner" else 0):
        if (target := mode + 1 if name == "parity" else mode | mode + 1) < modes:
            circuit.cx(mode, target)
    return circuit


def encoded(operator, name):
    clifford = Clifford(encoder(name, operator.num_qubits))
    return SparsePauliOp(operator.paulis.evolve(clifford, frame="s"), operator.coeffs)
