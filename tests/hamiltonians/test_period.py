"""A circuit's rotations multiply to the circuit, and show the structure that it has."""

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.circuit.library import XXMinusYYGate, XXPlusYYGate, get_standard_gate_name_mapping
from qiskit.quantum_info import Operator, SparsePauliOp, random_unitary

from tests.periods import kicked, rewritten
from vffcli.config.sections import Evolution
from vffcli.hamiltonians.pauli import PauliSum
from vffcli.hamiltonians.period.product import circuit_rotations
from vffcli.inputs.gate_list import GateList
from vffcli.representations.fermion.chain import FreeChain, find_chain


def rotations(circuit):
    """They are checked against Qiskit's matrix, global phase included."""
    found = circuit_rotations(GateList.of(circuit))
    matrix = np.eye(1 << found.qubits)
    for (axes, qubits), angle in found.terms:
        string = SparsePauliOp.from_sparse_list([(axes, qubits, 1)], found.qubits).to_matrix()
        matrix = np.cos(angle) * matrix - 1j * np.sin(angle) * string @ matrix
    assert np.abs(matrix - Operator(circuit).data).max() < 1e-12
    return found


def is_free(circuit):
    return isinstance(find_chain(rotations(circuit), Evolution(method="floquet")), FreeChain)


def commute(terms):
    return all(a.commutes(b) for a, _ in terms.active for b, _ in terms.active)


@pytest.mark.parametrize("angles", [(0.7, -2.9, 4.1, 1.3), (np.pi, np.pi / 2, -np.pi, 0.0)])
def test_every_standard_gate(angles):
    for name, gate in get_standard_gate_name_mapping().items():
        if 1 <= gate.num_qubits <= 3 and name not in ("measure", "reset", "delay"):
            circuit = QuantumCircuit(3, global_phase=0.2)
            circuit.append(
                gate.base_class(*angles[: len(gate.params)]), [2, 0, 1][: gate.num_qubits]
            )
            rotations(circuit)


@pytest.mark.parametrize("qubits", [1, 2, 4])
def test_a_matrix_is_not_rounded(qubits):
    nearly_one = QuantumCircuit(qubits)
    nearly_one.rx(1e-7, 0)
    for matrix in (random_unitary(1 << qubits, seed=3), Operator(nearly_one)):
        circuit = QuantumCircuit(qubits)
        circuit.unitary(matrix, circuit.qubits[::-1])
        rotations(circuit)


@pytest.mark.parametrize("level", range(4))
@pytest.mark.parametrize("entangler", ["cx", "cz", "ecr"])
def test_matchgates_are_found_after_transpiling(entangler, level):
    hopping = QuantumCircuit(4)
    for k in (0, 2, 1, 0):
        hopping.append(XXPlusYYGate(0.4 + k, 0.3), [k, k + 1])
        hopping.append(XXMinusYYGate(1.1, k), [k + 1, k])
        hopping.p(0.5 + k, k)
    hopping.iswap(2, 3)
    for circuit in (
        kicked(5, seed=level, order=[3, 0, 4, 1, 2]),
        kicked(4, gates=("rxx", "ry")),
        kicked(4, angles=(np.pi / 2, np.pi / 2)),
        kicked(4, angles=(np.pi / 2, np.pi)),
        hopping,
    ):
        assert is_free(rewritten(circuit, entangler, level))
    assert not is_free(rewritten(kicked(4, field=True), entangler, level))


@pytest.mark.parametrize("level", range(4))
def test_commuting_gates_are_found_after_transpiling(level):
    for gates in (("cp", "rz"), ("rxx", "rx")):
        assert commute(rotations(rewritten(kicked(4, ring=True, gates=gates), "cz", level)))


@pytest.mark.parametrize(("entangler", "level"), [("cz", 2), ("cx", 1), ("ecr", 3)])
def test_the_couplings_of_an_interacting_chain_are_found_after_transpiling(entangler, level):
    once = kicked(5, field=True)
    for circuit in (once, once.inverse(), once.compose(kicked(5, seed=1, field=True))):
        found = rotations(rewritten(circuit, entangler, level)).active
        couplings = [pauli.axes for pauli, _ in found if len(pauli.qubits) > 1]
        assert couplings == ["ZZ"] * circuit.count_ops()["rzz"]


@pytest.mark.parametrize(("field", "is_rounding"), [(3e-9, True), (1e-6, False)])
def test_rounding_is_forgiven_with_a_warning_and_an_interaction_is_not(field, is_rounding, recwarn):
    circuit = kicked(4)
    circuit.rz(field, 1)
    found = circuit_rotations(GateList.of(rewritten(circuit, "cz", 1)))
    chain = find_chain(found, Evolution(method="floquet"))
    assert isinstance(chain, FreeChain) == is_rounding
    assert any("within 2e-09 of free" in str(one.message) for one in recwarn) == is_rounding


def test_each_separate_part_shows_its_own_structure():
    found = rotations(rewritten(kicked(2, field=True).tensor(kicked(4))))
    free = PauliSum(4, tuple(term for term in found.active if term[0].qubits[0] < 4))
    assert isinstance(find_chain(free, Evolution(method="floquet")), FreeChain)


def test_ladders_are_undone():
    circuit = QuantumCircuit(4)
    for k in (0, 1):
        ladder = QuantumCircuit(4)
        ladder.h([k, k + 2])
        ladder.cx([k, k + 1], [k + 1, k + 2])
        circuit.compose(ladder, inplace=True)
        circuit.rz(0.3 + k, k + 2)
        circuit.compose(ladder.inverse(), inplace=True)
    for form in (circuit, rewritten(circuit, "cz", 0)):
        assert [pauli.label for pauli, _ in rotations(form).active] == ["X0 Z1 X2", "X1 Z2 X3"]
