"""The XY chain."""

from typing import Literal

from pydantic import Field

from vffcli.hamiltonians.models.chain import Chain, Coupling, Qubits
from vffcli.hamiltonians.models.model import nonzero_sum
from vffcli.hamiltonians.pauli import PauliSum


class XY(Chain):
    """H = −j Σ (XX + YY) + h Σ Z."""

    kind: Literal["xy"] = "xy"
    qubits: Qubits
    j: Coupling = Field(default=1.0, description="The hopping: a number, or one for each bond.")
    h: Coupling = Field(default=0.0, description="The Z field: a number, or one for each site.")

    def build(self, *, seed: int) -> PauliSum:
        n = self.qubits
        xx, yy = (self.bond_terms(axes, "j", n, sign=-1) for axes in ("XX", "YY"))
        # With each bond's two terms adjacent, the Trotter step conserves particle number too.
        hopping = [term for bond in zip(xx, yy, strict=True) for term in bond]
        return nonzero_sum(n, hopping + self.site_terms("Z", "h", n))
