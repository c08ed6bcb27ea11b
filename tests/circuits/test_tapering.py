import numpy as np
import pytest

from tests.plain import first_order_step, pauli, unitary
from vffcli.circuits.tapering import find_taper
from vffcli.config.loading import problem_from
from vffcli.hamiltonians.algebra import pauli_symmetries
from vffcli.matrices.operators import conserves_number

PAIRING = [["Z0", 1], ["Z1", 0.4], ["Z2", 0.3], ["Z3", 0.2], ["X0 X1 Y2 Y3", 0.5]]


def hamiltonian(**model):
    return problem_from({"model": model}).hamiltonian


@pytest.mark.parametrize(
    ("model", "symmetries", "cx_count"),
    [
        ({"kind": "ising", "qubits": 4, "h": 0.7}, 1, 3),
        ({"kind": "heisenberg", "qubits": 4, "jx": 0.5}, 2, 5),
        ({"kind": "heisenberg", "qubits": 3, "jx": 0.5}, 1, 2),
        ({"kind": "pauli", "terms": PAIRING}, 3, 3),
        ({"kind": "pauli", "terms": [["X0", 1], ["Z0", 1], ["Y1", 1], ["X0 Z1", 1]]}, 0, 0),
    ],
)
def test_a_taper_puts_each_symmetry_on_a_qubit(model, symmetries, cx_count):
    h = hamiltonian(**model)
    found, step = pauli_symmetries(h), first_order_step(h, 0.3)
    line = tuple((q, q + 1) for q in range(h.qubits - 1))
    taper = find_taper(found, h.qubits, line, np.random.default_rng(0))
    assert len(found) == len(taper.passive) == symmetries
    assert sum(gate.axes == "CX" for gate in taper.clifford) <= cx_count + 1
    clifford = unitary(taper.clifford, (), h.qubits)
    tapered = clifford.conj().T @ step @ clifford
    for qubit in taper.passive:
        z = pauli("Z", [qubit], h.qubits)
        assert np.allclose(tapered @ z, z @ tapered)


def test_number_conservation_belongs_to_the_step():
    assert conserves_number(first_order_step(hamiltonian(kind="xy", qubits=4), 0.1))
    xxz = hamiltonian(kind="heisenberg", qubits=4, jz=0.5)
    assert not conserves_number(first_order_step(xxz, 0.1))
