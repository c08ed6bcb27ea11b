"""The Heisenberg chain."""

from typing import Literal

from pydantic import Field

from vffcli.hamiltonians.models.chain import Chain, Coupling, Qubits
from vffcli.hamiltonians.models.model import nonzero_sum
from vffcli.hamiltonians.pauli import PauliSum


class Heisenberg(Chain):
    """H = Σ (jz ZZ + jx XX + jy YY) + h Σ Z."""

    kind: Literal["heisenberg"] = "heisenberg"
    qubits: Qubits
    jx: Coupling = Field(
        default=1.0, description="The XX coupling: a number, or one for each bond."
    )
    jy: Coupling = Field(
        default=1.0, description="The YY coupling: a number, or one for each bond."
    )
    jz: Coupling = Field(
        default=1.0, description="The ZZ coupling: a number, or one for each bond."
    )
    h: Coupling = Field(default=0.0, description="The Z field: a number, or one for each site.")

    def build(self, *, seed: int) -> PauliSum:
        n = self.qubits
        return nonzero_sum(
            n,
            self.bond_terms("ZZ", "jz", n)
            + self.bond_terms("XX", "jx", n)
            + self.bond_terms("YY", "jy", n)
            + self.site_terms("Z", "h", n),
        )
