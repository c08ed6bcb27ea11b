"""The whole config."""

from typing import Any, Literal

from vffcli.config.backends import Backend, Exact
from vffcli.config.sections import (
    Ansatz,
    Count,
    Evolution,
    FastForward,
    Spectrum,
    StateFile,
    Tomography,
    Training,
)
from vffcli.inputs.fields import Section

StageName = Literal["train", "fastforward", "tomography", "spectrum"]


class Config(Section):
    """A run of vffcli. Only `model` is required."""

    name: str = "run"
    seed: Count = 0
    model: Any
    evolution: Evolution = Evolution()
    ansatz: Ansatz = Ansatz()
    training: Training = Training()
    backend: Backend = Exact()
    initial_state: str | StateFile | None = None
    fastforward: FastForward | None = None
    tomography: Tomography | None = None
    spectrum: Spectrum | None = None
    sweep: list[dict[str, list[Any]]] | None = None
    grid: dict[str, list[Any]] | None = None

    def backend_for(self, stage: StageName) -> Backend:
        """The stage's own backend, or else the run's."""
        section = self.training if stage == "train" else getattr(self, stage)
        return (section and section.backend) or self.backend
