"""The list of stages. Each name is a folder of `vffcli.stages`, a command and a config section."""

from typing import Literal, get_args

# In the order in which `vff run` runs them.
StageName = Literal["train", "fastforward", "tomography", "spectrum", "correlations"]
STAGES: tuple[StageName, ...] = get_args(StageName)
