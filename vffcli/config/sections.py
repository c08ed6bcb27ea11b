"""The sections of a config, other than the model and the backend."""

from typing import Annotated, Literal

from pydantic import Field

from vffcli import limits
from vffcli.config.backends import Backend
from vffcli.inputs.fields import Boolean, Integer, Real, Section

Positive = Annotated[Real, Field(gt=0)]
Fraction = Annotated[Real, Field(gt=0, lt=1)]
Count = Annotated[Integer, Field(ge=0)]
Layers = Annotated[Integer, Field(ge=0, le=limits.LAYERS)]
Step = Annotated[Integer, Field(ge=0, le=limits.STEP)]


class Evolution(Section):
    """The step U(dt). A loaded config always has its `method` filled in."""

    dt: Positive = 0.1
    method: Literal["trotter", "exact"] | None = None
    order: Literal[1, 2, 4] = 1
    substeps: Annotated[Integer, Field(ge=1, le=limits.SUBSTEPS)] = 1


class Sequency(Section):
    """Keep the 2^q slowest Walsh terms."""

    sequency: Annotated[Integer, Field(ge=1, le=limits.DENSE_QUBITS)]


class Ansatz(Section):
    """The shapes of W and D."""

    kind: Literal["auto", "layered", "random", "zx"] = "auto"
    layers: Layers | None = None
    max_layers: Layers | None = None
    entangler: Literal["zz", "xx", "cx", "givens"] = "zz"
    translation_invariant: Boolean = False
    diagonal: Annotated[Integer, Field(ge=1)] | Sequency | None = None
    max_cx: Count | None = None
    effort: Literal["quick", "normal", "thorough"] = "normal"
    coupling: Literal["line", "ring", "full"] | list[tuple[Count, Count]] | None = None


class Target(Section):
    """A fidelity to be certified at a step."""

    fidelity: Fraction
    steps: Annotated[Step, Field(ge=1)]


class Training(Section):
    """How W and D are learned. A loaded config has exactly one of `threshold` and `target`."""

    cost: Literal["lhst", "hst", "state"] = "lhst"
    threshold: Fraction | None = None
    target: Target | None = None
    optimizer: Literal["auto", "lm", "lbfgs", "natural", "gd"] = "auto"
    learning_rate: Positive = 0.1
    max_iterations: Count | None = None
    restarts: Count | None = None
    warm_start: str | None = None
    snapshots: list[Fraction] = Field(default_factory=list)
    backend: Backend | None = None


class StepRange(Section):
    """The steps `start`, `start + every`, … up to `stop`. `start` defaults to `every`."""

    stop: Step
    every: Annotated[Step, Field(ge=1)] = 1
    start: Step | None = None


Steps = list[Step] | StepRange


def listed(steps: Steps) -> list[int]:
    """The distinct steps, ascending."""
    if isinstance(steps, StepRange):
        first = steps.every if steps.start is None else steps.start
        return list(range(first, steps.stop + 1, steps.every))
    return sorted(set(steps))


class FastForward(Section):
    """Evolution to many times at fixed depth."""

    steps: Steps | None = None
    tolerance: Fraction = 1e-2
    observables: list[str] | None = None
    compare: list[Literal["trotter", "qaqc"]] = Field(default=["trotter"])
    backend: Backend | None = None


class Tomography(Section):
    """Process tomography of VFF and of repeated Trotter steps."""

    steps: Steps = Field(default=[1, 10, 25, 50, 100, 150])
    tolerance: Fraction = 0.3
    readout_correction: Boolean = False
    backend: Backend | None = None


class Spectrum(Section):
    """Energies from the time series g(t). Both keys are in units of dt."""

    max_steps: Annotated[Real, Field(gt=0, le=limits.STEP)] | None = None
    increment: Positive = 0.2
    backend: Backend | None = None


class StateFile(Section):
    """A state vector in NumPy's .npy format, in Qiskit's qubit order."""

    file: str
