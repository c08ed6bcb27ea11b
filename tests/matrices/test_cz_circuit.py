from dataclasses import replace

import numpy as np
import pytest

from tests.plain import pauli, same_up_to_phase, unitary
from vffcli.circuits.gates import GIVENS, Gate, cx
from vffcli.matrices.cz_circuit import from_gates
from vffcli.matrices.cz_kernels import layout_jacobian, nudge_turns
from vffcli.representations.dense.search.fit import matrix_of
from vffcli.representations.dense.search.moves import draw_layout

LINE = ((0, 1), (1, 2))


@pytest.mark.parametrize("passive", [0, 0b100, 0b110])
def test_the_kernel_and_the_gate_list_agree(passive):
    layout = draw_layout(3, 7, passive, LINE, np.random.default_rng(passive))
    assert same_up_to_phase(matrix_of(layout), unitary(*layout.to_gates(), 3))


def test_any_circuit_becomes_a_layout():
    gates = (Gate(GIVENS, (0, 1), 0), cx(2, 1), Gate("YZ", (1, 2), 1), Gate("X", (0,), 0))
    angles = np.array([0.4, -1.3])
    assert same_up_to_phase(matrix_of(from_gates(gates, angles, 3)), unitary(gates, angles, 3))


def test_moves_keep_the_parity_of_a_passive_qubit():
    rng = np.random.default_rng(0)
    layout = draw_layout(3, 5, 0b100, LINE, rng).with_link(2, np.array([2, 1]), rng).without(0, rng)
    w, z = matrix_of(layout), pauli("Z", [2], 3)
    assert np.allclose(w @ z, z @ w)


def test_the_jacobian_against_finite_differences():
    layout = draw_layout(3, 4, 0, LINE, np.random.default_rng(1))
    pairs = np.column_stack(np.triu_indices(8, 1))
    jacobian = layout_jacobian(3, layout.wires, layout.turns, 0, pairs, np.ones(len(pairs)))
    for row, move in zip(jacobian, 1e-6 * np.eye(len(jacobian)), strict=True):
        moved = replace(layout, turns=nudge_turns(layout.turns, layout.free, move))
        generator = 2j * matrix_of(layout).conj().T @ matrix_of(moved) / 1e-6
        assert generator[tuple(pairs.T)] == pytest.approx(row, abs=1e-5)
