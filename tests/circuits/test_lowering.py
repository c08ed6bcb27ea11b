from itertools import combinations, permutations, product

import numpy as np
import pytest
from qiskit.quantum_info import Operator

from tests.plain import same_up_to_phase, unitary, vff_unitary
from vffcli.circuits.diagonalisation import Diagonalisation
from vffcli.circuits.gates import GIVENS, Gate, cx
from vffcli.circuits.lowering import lower
from vffcli.circuits.native import count_gates, merge, to_qiskit
from vffcli.circuits.parity import shortest_network
from vffcli.circuits.shape import Shape


def check_lowering(gates, qubits, cx_count):
    parameters = np.random.default_rng(0).uniform(-3, 3, len(gates))
    native = merge(lower(gates), parameters)
    assert count_gates(native).cx == cx_count
    found = Operator(to_qiskit(native, qubits)).data
    assert same_up_to_phase(found, unitary(gates, parameters, qubits))


@pytest.mark.parametrize(("size", "cx_count"), [(1, 2), (2, 2), (3, 3)])
def test_commuting_rotations_on_a_pair_share_their_cx(size, cx_count):
    for left, right in product(permutations("XYZ", size), repeat=2):
        axes = zip(left, right, strict=True)
        gates = tuple(Gate(a + b, (1, 0), k) for k, (a, b) in enumerate(axes))
        check_lowering(gates, 2, cx_count)


def test_givens_gates_and_long_strings():
    gates = (Gate(GIVENS, (0, 2), 0), cx(1, 0), Gate("YZX", (0, 1, 3), 1, -0.5), Gate("Y", (2,), 2))
    check_lowering(gates, 4, 2 + 1 + 4)


def all_terms(qubits):
    return tuple(t for k in range(1, qubits + 1) for t in combinations(range(qubits), k))


@pytest.mark.parametrize("qubits", [2, 3, 4, 6])
def test_a_full_diagonal_takes_d_minus_two_cx(qubits):
    assert len(shortest_network(all_terms(qubits), qubits)) == 2**qubits - 2


@pytest.mark.parametrize("seed", range(12))
def test_any_diagonal_on_any_map_at_any_step(seed):
    rng = np.random.default_rng(seed)
    qubits = 3 + seed % 4
    terms = tuple(t for t in all_terms(qubits) if rng.random() < 4 / 2**qubits + 0.1)
    order = rng.permutation(qubits).tolist()
    tree = tuple((order[rng.integers(k)], order[k]) for k in range(1, qubits))
    coupling = tree if seed % 3 else None
    network = shortest_network(terms, qubits, coupling)
    if coupling:
        assert {frozenset(edge) for edge in network} <= {frozenset(edge) for edge in coupling}
    shape = Shape(qubits, (Gate("X", (0,), 0), Gate("YZ", (0, 1), 1)), terms, network)
    trained = Diagonalisation(shape, rng.uniform(-1, 1, shape.size))
    expected = vff_unitary(trained, 7)
    exported = to_qiskit(trained.gates(), qubits, steps=7)
    assert same_up_to_phase(Operator(exported).data, expected)
    assert same_up_to_phase(Operator(trained.bound_circuit(7)).data, expected)
    assert count_gates(trained.gates()) == (exported.count_ops()["cx"], exported.depth())


def test_the_gates_are_the_same_for_every_step():
    shape = Shape(2, (Gate("X", (0,), 0), Gate("ZZ", (0, 1), 1)), all_terms(2))
    trained = Diagonalisation(shape, np.array([0, 1e-12, 1e-14, 0, 0.3]))
    gates = [[(g.name, g.qubits) for g in trained.bound_circuit(n).data] for n in (0, 1, 10**9)]
    assert gates[0] == gates[1] == gates[2]
