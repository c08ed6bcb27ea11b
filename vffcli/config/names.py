"""The names of the stages, the representations and the mitigation methods.

The code behind a name is imported only when it is needed, so these lists load nothing numerical.
"""

from typing import Literal, get_args

# Each is a folder of `vffcli.stages`, a command and a config section. They run in this order.
StageName = Literal["train", "fastforward", "tomography", "spectrum", "correlations"]
STAGES: tuple[StageName, ...] = get_args(StageName)


# Each is a folder of `vffcli.representations`. `auto` takes the first that suits a problem, so
# those that give shorter circuits come earlier.
RepresentationName = Literal[
    "walk",
    "state",
    "commuting",
    "fermion",
    "parts",
    "dense",
    "local",
    "formula",
]
# These two need no structure, and so hold any circuit on few enough qubits.
GENERAL: RepresentationName = "dense"
GENERAL_FOR_ONE_STATE: RepresentationName = "state"


# Each is a module of `vffcli.devices.mitigation`. They act in this order.
MethodName = Literal[
    "dynamical_decoupling",
    "twirling",
    "readout",
    "postselection",
    "calibration",
]
