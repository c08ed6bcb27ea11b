from dataclasses import replace

import numpy as np
import pytest

from tests.representations.fermion.chains import chain_of, circuit_matrix, disguised, problem_of
from vffcli.circuits.ansatz import build_shape
from vffcli.circuits.diagonalisation import Diagonalisation
from vffcli.config.loading import problem_from
from vffcli.config.sections import Ansatz
from vffcli.errors import InputError
from vffcli.matrices.distances import lhst_cost
from vffcli.matrices.step import StepMatrices
from vffcli.representations.fermion.mesh import measure_mesh
from vffcli.representations.registry import Registry
from vffcli.stages.checks import check
from vffcli.training.task import Task, Trace


def localised(qubits=16, kind="xy", j=1.0, **sections):
    fields = np.random.default_rng(0).uniform(1, 40, qubits).tolist()
    return problem_from(
        {"model": {"kind": kind, "qubits": qubits, "j": j, "h": fields}, **sections}
    )


def train(problem, threshold=1e-6, **options):
    task = Task(problem, threshold, **options)
    trained = Registry(problem)["fermion"].train(task).trained
    return trained, Registry(problem)["fermion"].simulator.cost(trained), task.trace


def cx_count(trained):
    return trained.counts.cx


@pytest.mark.parametrize("ansatz", [{}, {"layers": 8}, {"max_layers": 9}, {"max_cx": 480}])
def test_the_exact_mesh_is_constructed_where_it_fits(ansatz):
    problem = problem_from({"model": {"kind": "ising", "qubits": 16, "h": 1}, "ansatz": ansatz})
    trained, cost, trace = train(problem)
    assert (cx_count(trained), trace.iterations) == (480, 0)
    assert cost < 1e-24


def test_the_far_tails_of_localised_modes_get_no_gates():
    problem = localised(40)
    trained, _, _ = train(problem)
    assert cx_count(trained) < 40 * 39
    assert (
        Registry(problem)["fermion"].simulator.errors(trained, [10**6]).worst_case_error[0] < 1e-7
    )


@pytest.mark.parametrize("kind", ["xy", "ising"])
def test_a_few_layers_follow_a_localised_chain_for_long(kind):
    problem = localised(kind=kind, ansatz={"layers": 3}, training={"restarts": 0})
    trained, cost, trace = train(problem, 1e-12)
    assert measure_mesh(trained.shape) == (45, 3)
    assert cx_count(trained) == 180
    assert 1e-12 < cost < trace.history[0][1] / 100
    assert (
        min(Registry(problem)["fermion"].simulator.errors(trained, [10**3, 10**6]).average_fidelity)
        > 0.99
    )


def test_growth_stops_at_the_threshold():
    trained, cost, _ = train(localised(ansatz={"layers": 0, "max_layers": 8}), 1e-5)
    assert cost <= 1e-5
    assert 0 < measure_mesh(trained.shape).layers < 6


def test_growth_ends_in_the_exact_mesh():
    problem = problem_from(
        {"model": {"kind": "xy", "qubits": 8}, "ansatz": {"layers": 1, "max_layers": 4}}
    )
    _, cost, trace = train(problem)
    assert trace.iterations > 0
    assert cost < 1e-24


@pytest.mark.parametrize("max_cx", [0, 3, 50, 200])
def test_the_cx_limit_holds(max_cx):
    trained, _, _ = train(localised(ansatz={"max_cx": max_cx, "effort": "quick"}), 1e-14)
    assert cx_count(trained) <= max_cx


@pytest.mark.parametrize("optimizer", ["lm", "lbfgs", "gd"])
def test_a_shallow_mesh_in_any_basis_has_the_cost_that_is_recorded(optimizer):
    rng = np.random.default_rng(1)
    hamiltonian = disguised(chain_of("general", 5, rng), rng, tilt=True)
    training = {"optimizer": optimizer, "max_iterations": 30}
    problem = problem_of(hamiltonian, ansatz={"layers": 1}, training=training)
    trained, cost, trace = train(problem, trace=Trace(max_iterations=30))
    assert 0 < trace.iterations <= 30
    assert cost < trace.history[0][1]
    assert cost in [recorded for _, recorded in trace.history]
    assert cost == pytest.approx(lhst_cost(StepMatrices(problem).step, circuit_matrix(trained)))


def test_a_start_from_a_nearby_chain_is_used():
    before, _, _ = train(localised(ansatz={"layers": 2}), 1e-4)
    _, cost, trace = train(localised(j=1.001, ansatz={"layers": 2}), 1e-4, start=before)
    assert cost <= 1e-4
    assert (trace.iterations, trace.warnings) == (0, [])


def test_a_start_that_is_not_free_is_set_aside():
    shape = build_shape(Ansatz(layers=1), 16)
    start = Diagonalisation(shape, np.ones(shape.size))
    _, cost, trace = train(localised(ansatz={"layers": 2}), 1e-4, start=start)
    assert cost <= 1e-4
    assert "unused" in trace.warnings[0]


@pytest.mark.parametrize(
    ("ansatz", "key"),
    [
        ({"kind": "random"}, "ansatz.kind"),
        ({"kind": "layered", "translation_invariant": True}, "ansatz.translation_invariant"),
        ({"coupling": [[0, q] for q in range(1, 16)]}, "ansatz.coupling"),
    ],
)
def test_an_ansatz_that_no_mesh_has_is_refused(ansatz, key):
    with pytest.raises(InputError) as refused:
        check(localised(ansatz=ansatz), ["train"])
    assert refused.value.key == key


def test_an_entangled_state_is_refused_only_where_it_is_evolved():
    problem = replace(localised(), initial_state="random")
    check(problem, ["train", "spectrum"])
    with pytest.raises(InputError, match="Wick"):
        check(problem, ["train", "fastforward"])
