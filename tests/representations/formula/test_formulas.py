"""The pieces of a product formula, each against matrices."""

from itertools import combinations, product

import numpy as np
import pytest
from scipy.linalg import expm

from tests.representations.formula.cases import matrix, random_graph, random_strings, shuffled
from vffcli.circuits.frame import without_cliffords
from vffcli.config.sections import Ansatz
from vffcli.hamiltonians.models.spins import Heisenberg
from vffcli.hamiltonians.pauli import Pauli
from vffcli.representations.formula.comparison import Comparison, ExactStates
from vffcli.representations.formula.corrections import correction_table, with_free_rotations
from vffcli.representations.formula.formula import SCHEMES, Formula
from vffcli.representations.formula.groups import groups_of_blocks, groups_of_terms
from vffcli.representations.formula.layers import LayerCompiler
from vffcli.representations.formula.splitting import splittings, with_corrections
from vffcli.representations.formula.vectors import (
    ChebyshevEvolution,
    Passes,
    as_lanes,
    from_lanes,
)


@pytest.mark.parametrize("backwards", [False, True])
def test_passes_make_the_rotations_one_by_one(backwards):
    rng = np.random.default_rng(0)
    strings = [Pauli.from_masks(int(rng.integers(4)), int(rng.integers(16))) for _ in range(60)]
    angles, start = rng.normal(size=(60, 8)), rng.normal(size=32).view(complex)
    passes, vectors = Passes(strings), as_lanes(start)
    passes.rotate(passes.turns(angles), vectors, backwards=backwards)
    assert len(passes.rows) < len(strings)
    for lane in (0, 7):
        state = start
        for pauli, angle in list(zip(strings, angles[:, lane], strict=True))[:: 1 - 2 * backwards]:
            state = expm(-0.5j * matrix([(pauli, angle)], 4)) @ state
        assert from_lanes(vectors)[:, lane] == pytest.approx(state)


def test_the_series_gives_the_evolution_at_either_sign_of_time():
    rng = np.random.default_rng(1)
    terms, start = random_strings(4, 40, rng), rng.normal(size=32).view(complex)
    times = [0, 1e-9, 0.3, 40, -2]
    for time, state in zip(times, ChebyshevEvolution(terms).states(start, times), strict=True):
        assert state == pytest.approx(expm(-1j * time * matrix(terms, 4)) @ start, abs=1e-10)


@pytest.mark.parametrize("scheme", SCHEMES, ids=lambda scheme: scheme.name)
def test_each_scheme_has_its_order_on_every_splitting(scheme):
    terms = tuple(random_graph(3, np.random.default_rng(2)))
    exact = ExactStates(terms, 3, 6)
    for splitting in splittings(terms, 3, LayerCompiler(3, Ansatz())):
        comparison = Comparison(splitting.parts, splitting.corrections, exact)
        coarse, fine = (comparison.errors(Formula.plain(scheme, m), [0.4])[0] for m in (6, 12))
        # The error per qubit is the square of a distance.
        assert np.log2(coarse / fine) / 2 == pytest.approx(scheme.order, abs=0.25)


@pytest.mark.parametrize("coupling", [None, [[0, 1], [0, 2], [0, 3]]])
def test_each_layer_turns_about_its_own_terms(coupling):
    rng = np.random.default_rng(1)
    compiler = LayerCompiler(4, Ansatz(coupling=coupling, effort="quick"))
    for terms in (random_graph(4, rng, share=1), random_strings(4, 30, rng)):
        for splitting in splittings(tuple(terms), 4, compiler):
            for layer in with_corrections(splitting, compiler).layers:
                turns = {
                    g.parameter: Pauli(g.axes, g.qubits) for g in without_cliffords(layer.gates)
                }
                assert turns == {k: pauli for k, (pauli, _) in enumerate(layer.terms)}
            total = matrix([term for part in splitting.parts for term in part], 4)
            assert total == pytest.approx(matrix(terms, 4))


def test_a_distant_bond_is_swapped_together():
    bond = tuple((Pauli(axes, (0, 3)), 1.0) for axes in ("XX", "YY", "ZZ"))
    layer = LayerCompiler(4, Ansatz(coupling="line")).in_rounds(bond)
    assert layer.cx_count == 6 + 3 + 6
    assert {Pauli(g.axes, g.qubits) for g in without_cliffords(layer.gates)} == dict(bond).keys()


def test_corrections_are_the_double_commutators():
    terms = random_strings(3, 24, np.random.default_rng(3))
    parts = [terms[:8], terms[8:16], terms[16:]]
    sums = [matrix(part, 3) for part in parts]
    for part, table in zip(parts, correction_table(parts), strict=True):
        for column, (a, (b, c)) in enumerate(product(sums, combinations(sums, 2))):
            inner = b @ c - c @ b
            outer = (a @ inner - inner @ a) / 4
            wanted = [np.trace(matrix([(pauli, 1)], 3) @ outer).real / 8 for pauli, _ in part]
            assert table[:, column] == pytest.approx(wanted, abs=1e-12)


def test_an_ising_bond_gets_yy_for_free():
    bond, fields = Pauli("ZZ", (0, 1)), [(Pauli("X", (q,)), 1.0) for q in (0, 1)]
    extended = with_free_rotations([tuple(fields), (), ((bond, 1.0),)])[2]
    assert extended == ((bond, 1.0), (Pauli("YY", (0, 1)), 0.0))
    assert LayerCompiler(2, Ansatz()).in_rounds(extended).cx_count == 2


@pytest.mark.parametrize("grouping", [groups_of_blocks, groups_of_terms])
def test_groups_commute_and_hold_each_term_once(grouping):
    rng = np.random.default_rng(4)
    for terms in (random_graph(6, rng), random_strings(5, 80, rng)):
        groups = grouping(terms)
        assert sorted(term for group in groups for term in group) == sorted(terms)
        assert all(a.commutes(b) for g in groups for (a, _), (b, _) in combinations(g, 2))


def test_a_shuffled_chain_falls_into_even_and_odd_bonds():
    chain = Heisenberg(qubits=41, h=0.3).build(seed=0).active
    groups = groups_of_blocks(shuffled(chain, 41, np.random.default_rng(5)))
    assert sorted(map(len, groups)) == [41, 60, 60]
