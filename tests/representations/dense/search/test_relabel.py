import numpy as np

from tests.plain import pauli, unitary
from vffcli.circuits.gates import cx
from vffcli.circuits.parity import shortest_network
from vffcli.circuits.shape import Shape
from vffcli.representations.dense.search.diagonal import cheapest_relabelling, column_classes

LINE = ((0, 1), (1, 2))
TERMS = [(0,), (1,), (2,), (0, 1), (0, 2), (1, 2), (0, 1, 2)]


def network(terms):
    return shortest_network(terms, 3, None)


def test_a_missing_term_is_moved_to_where_it_saves_gates():
    needed = [term for term in TERMS if term != (1,)]
    links = cheapest_relabelling(
        set(map(frozenset, needed)), LINE, network, np.random.default_rng(0)
    )
    diagonal = sum(k * pauli("Z" * len(term), term, 3) for k, term in enumerate(needed, 1))
    turn = unitary([cx(*link) for link in links], (), 3)
    moved = turn.T @ diagonal @ turn
    left = [t for t in TERMS if len(t) > 1 and abs(np.vdot(pauli("Z" * len(t), t, 3), moved)) > 1]
    assert (len(links), len(network(tuple(TERMS[3:]))), len(network(tuple(left)))) == (1, 6, 4)


def test_a_full_diagonal_is_left_alone():
    assert (
        cheapest_relabelling(set(map(frozenset, TERMS)), LINE, network, np.random.default_rng(0))
        == ()
    )


def test_columns_are_classed_by_the_missing_terms():
    classes = column_classes(Shape(3, (), tuple(term for term in TERMS if term != (0, 2))))
    assert (classes == classes[0]).tolist() == [(b & 5).bit_count() % 2 == 0 for b in range(8)]
