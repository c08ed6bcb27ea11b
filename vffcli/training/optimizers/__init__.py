"""Optimizers for exact costs, each a step from one state to the next.

A state is plain arrays, so that it can be saved. It holds `parameters` and `cost`, and whatever
else the optimizer put there. A step gives None when it can go no lower.
"""

from collections.abc import Callable

from vffcli.arrays import Arrays
from vffcli.training.objective import Objective
from vffcli.training.optimizers import gradient_descent, lbfgs, levenberg_marquardt

Step = Callable[[Objective, Arrays, float], Arrays | None]

OPTIMIZERS: dict[str, Step] = {
    "lm": levenberg_marquardt.step,
    # With exact gradients, a damped natural-gradient step is the Levenberg–Marquardt step.
    "natural": levenberg_marquardt.step,
    "lbfgs": lbfgs.step,
    "gd": gradient_descent.step,
}
