"""The list of mitigation methods. Each name is a module of `vffcli.devices.mitigation`."""

from typing import Literal

# In the order in which they act.
MethodName = Literal[
    "dynamical_decoupling",
    "twirling",
    "readout",
    "postselection",
    "calibration",
]
