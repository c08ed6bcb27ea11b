"""The two-qubit Hubbard model of the VFF paper."""

from typing import Literal

from pydantic import Field

from vffcli.hamiltonians.models.model import Model, nonzero_sum
from vffcli.hamiltonians.pauli import Pauli, PauliSum
from vffcli.inputs.fields import Real


class Hubbard(Model):
    """H = −tau (X0 + X1) + u Z0 Z1."""

    kind: Literal["hubbard"] = "hubbard"
    tau: Real = Field(default=1.0, description="The hopping.")
    u: Real = Field(default=0.0, description="The interaction.")

    def build(self, *, seed: int) -> PauliSum:
        hopping = [(Pauli("X", (qubit,)), -self.tau) for qubit in (0, 1)]
        return nonzero_sum(2, [*hopping, (Pauli("ZZ", (0, 1)), self.u)])
