"""The protocol through which optimizers see a cost."""

from dataclasses import dataclass
from typing import Protocol

from vffcli.arrays import Reals


class Objective(Protocol):
    """A cost over the parameter vectors of one circuit shape."""

    def cost(self, parameters: Reals) -> float: ...

    def gradient(self, parameters: Reals) -> tuple[float, Reals]:
        """The cost and its gradient."""

    def linearise(self, parameters: Reals) -> tuple[float, Reals, Reals]:
        """The cost, its gradient, and the Gauss–Newton approximation of its Hessian."""


@dataclass(frozen=True)
class WeightedSum:
    """weight·first + second, for two costs over the same parameters."""

    first: Objective
    weight: float
    second: Objective

    def cost(self, parameters: Reals) -> float:
        return self.weight * self.first.cost(parameters) + self.second.cost(parameters)

    def gradient(self, parameters: Reals) -> tuple[float, Reals]:
        a, b = self.first.gradient(parameters), self.second.gradient(parameters)
        return self.weight * a[0] + b[0], self.weight * a[1] + b[1]

    def linearise(self, parameters: Reals) -> tuple[float, Reals, Reals]:
        a, b = self.first.linearise(parameters), self.second.linearise(parameters)
        return self.weight * a[0] + b[0], self.weight * a[1] + b[1], self.weight * a[2] + b[2]
