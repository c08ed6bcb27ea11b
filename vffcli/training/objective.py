"""The protocol through which optimizers see a cost."""

from typing import Protocol

from vffcli.arrays import Reals


class Objective(Protocol):
    """A cost over the parameter vectors of one circuit shape."""

    def cost(self, parameters: Reals) -> float: ...

    def gradient(self, parameters: Reals) -> tuple[float, Reals]:
        """The cost and its gradient."""

    def linearise(self, parameters: Reals) -> tuple[float, Reals, Reals]:
        """The cost, its gradient, and the Gauss–Newton approximation of its Hessian."""
