"""Hamiltonians with a structure, its disguise, and checks of a result against SciPy's matrices."""

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.quantum_info import Clifford, Operator, Pauli, SparsePauliOp, random_clifford
from scipy.linalg import expm

import vffcli
from tests.plain import infidelity, matrix
from vffcli.circuits.diagonalisation import Diagonalisation
from vffcli.circuits.native import vff_circuit
from vffcli.hamiltonians.pauli import Pauli as String
from vffcli.representations.registry import Registry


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


def solve(model, representation="auto", **sections):
    """The problem, its training and the circuit."""
    model = model if isinstance(model, dict) else model_of(model)
    given = {"training": {"threshold": 1e-14}, "ansatz": {"effort": "quick"}} | sections
    problem = vffcli.load_config(
        {"model": model, "backend": {"representation": representation}} | given
    )
    result = vffcli.train(problem)
    return problem, result, Diagonalisation.from_arrays(result.arrays)


def assert_exact(problem, trained, steps=123.4):
    """The circuit that a device would run equals SciPy's evolution."""
    exact = expm(-1j * steps * problem.config.evolution.dt * matrix(problem.hamiltonian))
    assert infidelity(exact, Operator(vff_circuit(trained, steps)).data) < 1e-9


def alone(problem, name):
    """A simulator that cannot turn to the general one."""
    simulator = Registry(problem)[name].simulator
    simulator.general = None
    return simulator


def assert_same_trajectory(found, expected, *, may_be_null=False):
    for field in ("observables", "exact_observables"):
        for label, values in getattr(expected, field).items():
            if not (may_be_null and None in getattr(found, field)[label]):
                assert getattr(found, field)[label] == pytest.approx(values, abs=1e-8), label


def random_strings(count, qubits, rng):
    """Of weight 1 to 3, since heavy strings mostly have the mean 0."""
    weights = rng.integers(1, min(qubits, 3) + 1, count)
    strings = (
        String.of("".join(rng.choice(list("XYZZ"), w)), rng.permutation(qubits)[:w].tolist())
        for w in weights
    )
    return list(dict.fromkeys(strings))


def product_state(qubits, rng, letters="01+-"):
    return "".join(rng.choice(list(letters), qubits))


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
