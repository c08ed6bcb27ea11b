"""The list of representations. Each name is a folder of `vffcli.representations`."""

from typing import Literal

# `auto` takes the first that suits a problem, so those that give shorter circuits come earlier.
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
