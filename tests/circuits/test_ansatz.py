import numpy as np
import pytest

from tests.plain import same_up_to_phase, vff_unitary
from vffcli.circuits.ansatz import build_shape, grow, walsh_terms
from vffcli.circuits.diagonalisation import Diagonalisation
from vffcli.circuits.length import with_network
from vffcli.config.sections import Ansatz, Sequency


def test_a_layer_has_even_bonds_and_then_odd_ones():
    gates = build_shape(Ansatz(kind="layered", layers=2), 5).eigenbasis
    assert [g.qubits for g in gates if g.axes == "ZZ"] == [(0, 1), (2, 3), (1, 2), (3, 4)] * 2
    assert len(gates[0].qubits) == len(gates[-1].qubits) == 1


def test_the_papers_two_qubit_gate_counts():
    for qubits, layers, expected in ((2, 3, 7), (3, 10, 43)):
        shape = build_shape(Ansatz(kind="layered", layers=layers, diagonal=2), qubits)
        in_w = sum(len(g.qubits) == 2 for g in shape.eigenbasis)
        assert 2 * in_w + sum(len(term) == 2 for term in shape.diagonal) == expected


def test_translation_invariance_makes_the_size_independent_of_the_chain():
    ansatz = Ansatz(kind="layered", layers=3, translation_invariant=True)
    assert build_shape(ansatz, 4).angles == build_shape(ansatz, 9).angles


def test_a_random_w_follows_its_seed():
    shapes = [build_shape(Ansatz(kind="random", layers=4), 4, seed=seed) for seed in (1, 1, 2)]
    assert shapes[0] == shapes[1] != shapes[2]


def test_sequency_keeps_the_slowest_walsh_functions():
    index = np.arange(16)
    changes = [
        np.count_nonzero(np.diff(sum(index >> q & 1 for q in term) % 2))
        for term in walsh_terms(4, Sequency(sequency=2))
    ]
    assert sorted(changes) == [1, 2, 3]


@pytest.mark.parametrize("invariant", [False, True])
@pytest.mark.parametrize("kind", ["layered", "random"])
@pytest.mark.parametrize("entangler", ["zz", "xx", "cx", "givens"])
def test_growth_leaves_the_unitary_unchanged(entangler, kind, invariant):
    ansatz = Ansatz(kind=kind, layers=1, entangler=entangler, translation_invariant=invariant)
    rng, shape = np.random.default_rng(0), build_shape(ansatz, 3)
    trained = Diagonalisation(shape, rng.uniform(-2, 2, shape.size))
    grown = grow(trained, ansatz, rng)
    assert grown.shape.size > shape.size
    assert same_up_to_phase(vff_unitary(grown), vff_unitary(trained))


def test_a_circuit_survives_its_arrays():
    ansatz = Ansatz(kind="layered", layers=2, entangler="cx", diagonal=3)
    shape = with_network(build_shape(ansatz, 3), ansatz)
    trained = Diagonalisation(shape, np.arange(shape.size) / 7)
    again = Diagonalisation.from_arrays(trained.to_arrays())
    assert again.shape == shape
    assert (again.parameters == trained.parameters).all()
