"""The parts of training on matrices, each against what it should do by hand."""

import numpy as np
import pytest
from scipy.linalg import expm

from tests.plain import infidelity, matrix, vff_unitary
from vffcli.circuits.ansatz import build_shape
from vffcli.circuits.diagonalisation import Diagonalisation
from vffcli.circuits.gates import Gate
from vffcli.circuits.length import count_cx
from vffcli.circuits.shape import Shape
from vffcli.config.loading import problem_from
from vffcli.config.sections import Ansatz
from vffcli.matrices.step import StepMatrices
from vffcli.representations.dense.growth import grow_adaptively, shorten, widen_diagonal
from vffcli.representations.dense.starts import random_start, spectral_start
from vffcli.representations.dense.trainer import DenseTrainer
from vffcli.training.growth import deepen
from vffcli.training.selection import Candidate
from vffcli.training.task import Task

WEAK = {"kind": "heisenberg", "qubits": 3, "jx": 0.2, "jy": 0.2, "jz": 0.1, "h": [1, 2.3, 3.9]}


def trainer_for(model, threshold=1e-10, **sections):
    problem = problem_from({"model": model, **sections})
    return DenseTrainer(Task(problem, threshold), StepMatrices(problem))


def error_of(trainer, trained):
    return infidelity(expm(-0.1j * matrix(trainer.task.problem.hamiltonian)), vff_unitary(trained))


def test_d_gains_the_term_that_it_lacks_and_no_other():
    terms = [["Z0", 1], ["Z1", 0.5], ["Z2", 0.2], ["Z0 Z2", 0.3]]
    trainer = trainer_for({"kind": "pauli", "terms": terms})
    fields = Diagonalisation(Shape(3, (), ((0,), (1,), (2,))), np.array([0.2, 0.1, 0.04]))
    assert widen_diagonal(trainer, fields).shape.diagonal[3:] == ((0, 2),)
    capped = trainer_for({"kind": "pauli", "terms": terms}, ansatz={"max_cx": 1})
    assert widen_diagonal(capped, fields) is fields


def test_growth_keeps_the_particle_number_and_lowers_the_error():
    trainer = trainer_for(WEAK)
    grown = grow_adaptively(trainer, None)
    assert {gate.axes for gate in grown.trained.shape.eigenbasis} <= {"Z", "ZZ", "G"}
    assert error_of(trainer, grown.trained) < trainer.trace.history[0][1] / 100


def test_growth_gives_up_where_its_rate_cannot_reach_the_threshold():
    model = {"kind": "ising", "qubits": 4, "h": 0.9, "hz": 0.8}
    patient, hasty = (trainer_for(model, 1e-20) for _ in range(2))
    grow_adaptively(patient, None)
    assert not grow_adaptively(hasty, None, gives_up=True).holds
    assert hasty.trace.iterations < patient.trace.iterations


def test_pruning_takes_out_the_gates_that_do_nothing():
    trainer = trainer_for({"kind": "pauli", "terms": [["Z0", 1], ["Z1", 0.5]]})
    shape = Shape(2, (Gate("XY", (0, 1), 0),), ((0,), (1,), (0, 1)))
    padded = trainer.evaluate(Diagonalisation(shape, np.array([1e-7, 0.2, 0.1, 1e-8])))
    shortened = shorten(trainer, padded)
    assert (padded.cx_count, shortened.cx_count, shortened.holds) == (6, 0, True)


def test_a_spectral_start_is_near_the_solution_before_any_descent_on_the_cost():
    trainer, rng = trainer_for({"kind": "hubbard", "u": 0.3}), np.random.default_rng(0)
    start = random_start(trainer, build_shape(Ansatz(layers=4), 2), rng, width=np.pi)
    assert error_of(trainer, spectral_start(trainer, start, rng)) < 1e-6 < error_of(trainer, start)


def test_a_circuit_that_holds_ranks_before_any_that_does_not_and_the_shorter_first():
    def candidate(length, cost):
        circuit = Diagonalisation(Shape(1, (), ()), np.empty(0))
        return Candidate(circuit, cost, cost < 1e-6, cost, lambda _: length)

    short, long, near, far = (
        candidate(4, 1e-7),
        candidate(9, 0),
        candidate(8, 1e-5),
        candidate(0, 1),
    )
    assert sorted([far, long, near, short], key=lambda one: one.rank) == [short, long, near, far]


@pytest.mark.parametrize("entangler", ["zz", "cx"])
def test_deepening_keeps_the_unitary_and_stops_where_it_is_told(entangler):
    ansatz, rng = Ansatz(kind="layered", layers=1, entangler=entangler), np.random.default_rng(0)
    shape = build_shape(ansatz, 3)
    start = Diagonalisation(shape, rng.normal(size=shape.size))
    cap = count_cx(build_shape(ansatz, 3, layers=3), ansatz)
    deeper = deepen(start, ansatz, rng, layers=6, allows=lambda s: count_cx(s, ansatz) <= cap)
    assert count_cx(deeper.shape, ansatz) == cap
    assert infidelity(vff_unitary(start), vff_unitary(deeper)) < 1e-12
