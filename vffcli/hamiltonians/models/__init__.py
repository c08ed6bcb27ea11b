"""The models that a config can name. A new one is a `Model` subclass, added to `AnyModel`."""

from typing import Annotated

from vffcli.hamiltonians.models.circuit import CircuitModel
from vffcli.hamiltonians.models.hubbard import FermiHubbard, Hubbard
from vffcli.hamiltonians.models.pauli import PauliModel
from vffcli.hamiltonians.models.spins import XY, Heisenberg, Ising, SingleQubit
from vffcli.inputs.unions import by_kind

AnyModel = Annotated[
    Hubbard | FermiHubbard | Heisenberg | XY | Ising | SingleQubit | PauliModel | CircuitModel,
    by_kind(),
]
