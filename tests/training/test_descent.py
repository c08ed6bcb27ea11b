import numpy as np
import pytest
from scipy.optimize import rosen

from vffcli.training.descent import DescentPlan, minimise

START = np.array([-1.2, 1.0])


class Rosenbrock:
    def cost(self, x):
        return rosen(x)

    def gradient(self, x):
        return self.linearise(x)[:2]

    def linearise(self, x):
        residual = np.array([10 * (x[1] - x[0] ** 2), 1 - x[0]])
        jacobian = np.array([[-20 * x[0], 10], [-1, 0]])
        return rosen(x), 2 * jacobian.T @ residual, 2 * jacobian.T @ jacobian


@pytest.mark.parametrize("optimizer", ["lm", "lbfgs"])
def test_the_valley_is_followed_to_its_end(optimizer):
    descent = minimise(Rosenbrock(), START, DescentPlan(1e-20, optimizer, 100), marks=[1e-3, 1.0])
    assert descent.parameters == pytest.approx([1, 1], abs=1e-9)
    assert 1e-3 < rosen(descent.crossings[0]) <= 1
    assert rosen(descent.crossings[1]) <= 1e-3


def test_gradient_descent_is_the_plain_rule():
    descent = minimise(Rosenbrock(), START, DescentPlan(0, "gd", 1, None, learning_rate=1e-3))
    assert descent.parameters == pytest.approx(START + 1e-3 * np.array([215.6, 88]))


@pytest.mark.parametrize("optimizer", ["lm", "lbfgs", "gd"])
def test_a_resumed_descent_ends_bit_for_bit_the_same(optimizer):
    plan, states = DescentPlan(1e-20, optimizer, 15, None, learning_rate=1e-3), []
    whole = minimise(Rosenbrock(), START, plan, watch=lambda _, __, save: states.append(save()))
    resumed = minimise(Rosenbrock(), START, plan, resume=states[6])
    assert whole.costs.tolist() == resumed.costs.tolist()
    assert whole.parameters.tolist() == resumed.parameters.tolist()
