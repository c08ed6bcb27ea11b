"""The test circuits and the shift rule against matrices, on steps that are not real."""

import numpy as np
import pytest
from scipy.stats import binom

from tests.plain import first_order_step, vff_unitary
from vffcli.circuits.ansatz import build_shape
from vffcli.circuits.diagonalisation import Diagonalisation
from vffcli.config.loading import problem_from
from vffcli.counts.experiment import Experiment
from vffcli.counts.meter import CostMeter
from vffcli.counts.shift_rule import shift_gradient
from vffcli.counts.stopping import CONFIDENCE, upper_bound
from vffcli.devices.backends import open_device
from vffcli.matrices.distances import hst_cost, lhst_cost
from vffcli.matrices.states import state_vector
from vffcli.monitor import Monitor
from vffcli.training.task import Trace

TERMS = [["X0 Y1", 2.5], ["Y2", 1.5], ["Z1 X2", -2], ["Z0", 3]]


def true_cost(problem, trained, steps):
    u = np.linalg.matrix_power(first_order_step(problem.hamiltonian, 0.1), steps)
    v, kind = vff_unitary(trained, steps), problem.config.training.cost
    if kind == "state":
        start = state_vector(problem)
        return 1 - abs(np.vdot(u @ start, v @ start)) ** 2
    return (lhst_cost if kind == "lhst" else hst_cost)(u, v)


@pytest.mark.parametrize("steps", [1, 2])
@pytest.mark.parametrize(
    ("cost", "ansatz"),
    [
        ("lhst", {"entangler": "zz", "translation_invariant": True}),
        ("hst", {"entangler": "givens"}),
        ("state", {"entangler": "cx"}),
    ],
)
def test_counts_give_the_cost_and_its_gradient(cost, ansatz, steps):
    problem = problem_from(
        {
            "model": {"kind": "pauli", "terms": TERMS},
            "ansatz": {"kind": "layered", "layers": 1, **ansatz},
            "training": {"cost": cost},
            "initial_state": "random",
            "backend": {"kind": "aer", "shots": 10**9},
        }
    )
    shape, backend = build_shape(problem.config.ansatz, 3), problem.config.backend
    trained = Diagonalisation(shape, np.random.default_rng(0).normal(0, 0.4, shape.size))
    with open_device(backend, seed=0, purpose="train", monitor=Monitor()) as device:
        experiment = Experiment(CostMeter(problem, backend, device), None, Trace(), None, True)
        observed, gradient = shift_gradient(experiment, trained, (steps,))

    def at(shift):
        return true_cost(problem, Diagonalisation(shape, trained.parameters + shift), steps)

    assert abs(observed.measured - at(0)) < 5 * observed.error < 1e-4
    slopes = [(at(shift) - at(-shift)) / 2e-5 for shift in 1e-5 * np.eye(shape.size)]
    assert np.abs(slopes).max() > 0.02
    assert gradient == pytest.approx(slopes, abs=2e-4)


@pytest.mark.parametrize(("true", "shots"), [(1e-6, 10**6), (1e-4, 10**5), (0.1, 100)])
def test_the_upper_bound_fails_no_more_often_than_it_says(true, shots):
    failures = np.arange(int(true * shots) + 1)
    too_low = [count for count in failures if upper_bound(count / shots, shots, estimate=1) < true]
    assert binom.pmf(too_low, shots, true).sum() <= (1 - CONFIDENCE) / 2


def test_a_million_clean_shots_do_not_prove_one_in_a_million():
    assert upper_bound(0.0, 10**6, estimate=1) == pytest.approx(np.log(200) / 1e6, rel=1e-5)
