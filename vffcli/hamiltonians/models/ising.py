"""The transverse-field Ising chain."""

from typing import Literal

from pydantic import Field

from vffcli.hamiltonians.models.chain import Chain, Coupling, Qubits
from vffcli.hamiltonians.models.model import nonzero_sum
from vffcli.hamiltonians.pauli import PauliSum


class Ising(Chain):
    """H = −j Σ ZZ − h Σ X."""

    kind: Literal["ising"] = "ising"
    qubits: Qubits
    j: Coupling = Field(default=1.0, description="The ZZ coupling: a number, or one for each bond.")
    h: Coupling = Field(default=0.0, description="The X field: a number, or one for each site.")

    def build(self, *, seed: int) -> PauliSum:
        n = self.qubits
        return nonzero_sum(
            n, self.bond_terms("ZZ", "j", n, sign=-1) + self.site_terms("X", "h", n, sign=-1)
        )
