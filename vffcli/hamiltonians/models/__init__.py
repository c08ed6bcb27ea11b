"""The models that a config can name. A new one is a `Model` subclass, added to `AnyModel`."""

from typing import Annotated

from vffcli.hamiltonians.models.circuit import CircuitModel
from vffcli.hamiltonians.models.fermi_hubbard import FermiHubbard
from vffcli.hamiltonians.models.heisenberg import Heisenberg
from vffcli.hamiltonians.models.hubbard import Hubbard
from vffcli.hamiltonians.models.ising import Ising
from vffcli.hamiltonians.models.pauli import PauliModel
from vffcli.hamiltonians.models.single_qubit import SingleQubit
from vffcli.hamiltonians.models.xy import XY
from vffcli.inputs.unions import by_kind

AnyModel = Annotated[
    Hubbard | FermiHubbard | Heisenberg | XY | Ising | SingleQubit | PauliModel | CircuitModel,
    by_kind(),
]
