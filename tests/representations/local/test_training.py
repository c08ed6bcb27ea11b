from itertools import product

import numpy as np
import pytest
from scipy.linalg import expm

from tests import plain
from tests.representations.local.chains import MODELS, anything, heisenberg, problem
from vffcli.circuits.lowering import lower
from vffcli.hamiltonians.pauli import Pauli, PauliSum
from vffcli.matrices.levels import trained_levels
from vffcli.representations.local.chain import HamiltonianChain, rotated
from vffcli.representations.local.objective import LocalCost
from vffcli.representations.local.rotations import ControlledRotation, fit_rotation, joined
from vffcli.representations.local.strings import BITS, FIELD
from vffcli.representations.local.training import train_localised
from vffcli.representations.local.transitions import Transitions
from vffcli.stages.train.compute import train
from vffcli.training.task import Task

SHAPES = [
    ((2,), (0,), (0, 0b01010)),
    ((1, 2), (1,), (0,)),
    ((1, 3), (0, 1), (0b00101,)),
    ((1, 2), (1,), (0, 0b00001, 0b01000)),
    ((0, 1, 3, 4), (3, 5), (0b00100, 0)),
]


def rotation(flips, patterns, parities, is_imaginary):
    angles = np.random.default_rng(len(flips)).normal(size=(len(parities), len(patterns)))
    return ControlledRotation(flips, is_imaginary, patterns, parities, angles)


def as_matrix(operator, qubits):
    first = operator.strings >> 2 * FIELD
    masks = zip(
        (operator.strings >> FIELD & BITS) << first, (operator.strings & BITS) << first, strict=True
    )
    paulis = (Pauli.from_masks(int(x), int(z)) for x, z in masks)
    return plain.matrix(PauliSum.of(qubits, zip(paulis, operator.coefficients, strict=True)))


@pytest.mark.parametrize(("shape", "is_imaginary"), list(product(SHAPES, (False, True))))
def test_a_rotations_gates_do_what_training_takes_them_to(shape, is_imaginary):
    one, hamiltonian = rotation(*shape, is_imaginary), problem(anything(5)).hamiltonian
    gates = lower(one.gates(0))
    w = plain.unitary(gates, one.expansion @ one.angles.ravel(), 5)
    found = as_matrix(rotated(HamiltonianChain(hamiltonian).operator, [one], 1e-13), 5)
    assert found == pytest.approx(w.conj().T @ plain.matrix(hamiltonian) @ w, abs=1e-10)
    assert sum(gate.axes == "CX" for gate in gates) == one.cx_count


def test_the_gradient_is_that_of_the_cost():
    chain = HamiltonianChain(problem(anything(5)).hamiltonian)
    rotations = [*chain.alignment, *(rotation(*shape, False) for shape in SHAPES)]
    cost = LocalCost(chain, rotations, cutoff=1e-9, price=1e-2, time=5.0)
    move = 1e-6 * np.random.default_rng(0).normal(size=len(cost.start))
    change = cost.cost(cost.start + move) - cost.cost(cost.start - move)
    assert change == pytest.approx(2 * cost.gradient(cost.start)[1] @ move, rel=1e-5)


def test_a_lone_pair_swaps_as_rabi_says_and_one_gate_stops_it():
    chain = HamiltonianChain(problem(heisenberg(2) | {"h": [1.5, 0]}).hamiltonian)
    # Half the states swap, with the mean chance 2f²/(gap² + 4f²), and that spoils both qubits.
    transitions = Transitions(chain.operator, time=1e9)
    assert transitions.costs == pytest.approx([2 * 0.5**2 / (3**2 + 4 * 0.5**2)])
    gate = fit_rotation(transitions, 0, price=1e-4).rotation
    assert gate.cx_count == 2
    assert rotated(chain.operator, [gate], 1e-12).is_diagonal.all()


@pytest.mark.parametrize("model", MODELS)
def test_the_circuit_follows_the_true_evolution_far_better_than_no_gates(model):
    case = problem(model(7))
    chain = HamiltonianChain(case.hamiltonian)
    exact = expm(-10j * plain.matrix(case.hamiltonian))
    bare, full = (
        plain.infidelity(
            trained_levels(train_localised(Task(case, 1e-6), chain, cap)).power(100), exact
        )
        for cap in (0, 300)
    )
    assert full < bare / 15
    assert bare > 0.3


@pytest.mark.parametrize("cap", [0, 25, 101])
def test_the_cap_is_kept(cap):
    case = problem(heisenberg(6, disorder=2), ansatz={"max_cx": cap, "effort": "quick"})
    assert cap * 0.6 <= train(case).report.cx_count <= cap


def test_the_gates_go_to_the_resonance_and_conserve_what_h_conserves():
    fields = [7, -6, 3, -8, 1.1, 1, -7, 5, -4]
    case = problem(heisenberg(9) | {"h": fields}, ansatz={"max_cx": 60})
    trained = train_localised(Task(case, 1e-6), HamiltonianChain(case.hamiltonian), 60)
    joined = [gate.qubits for gate in lower(trained.shape.eigenbasis) if gate.axes == "CX"]
    assert np.bincount(np.ravel(joined)).argmax() in (4, 5)
    ones = np.bitwise_count(np.arange(2**9))
    assert np.abs(trained_levels(trained).vectors[ones[:, None] != ones]).max() < 1e-12


@pytest.mark.parametrize(
    ("between", "controls", "count"),
    [
        (((4, 5), 0), 0b001000, 2),  # It touches nothing of the others.
        (((3, 4), 0), 0b001000, 3),  # It flips their control.
        (((3, 4), 0), 0b011000, 2),  # It flips two controls, and so keeps their parity.
        (((3, 4), 0b000010), 0, 3),  # They flip its control.
        (((3, 4), 0b000110), 0, 2),
        (((2, 3), 0), 0, 3),  # They flip the same qubit.
    ],
)
def test_rotations_are_joined_only_where_that_leaves_w_as_it_was(between, controls, count):
    outer = rotation((1, 2), (1,), (controls,), False)
    middle = ControlledRotation(between[0], False, (1,), (between[1],), np.array([[0.7]]))
    operator = HamiltonianChain(problem(anything(6)).hamiltonian).operator
    shorter = joined([outer, middle], [outer])
    assert len(shorter) == count
    before, after = (rotated(operator, one, 1e-13) for one in ([outer, middle, outer], shorter))
    assert as_matrix(after, 6) == pytest.approx(as_matrix(before, 6), abs=1e-10)
