"""What `tomography` and `spectrum` refuse before any work. Loads no numerical library."""

from vffcli import limits
from vffcli.config.problem import Problem
from vffcli.config.schema import StageName
from vffcli.config.sections import Spectrum, Tomography, listed
from vffcli.errors import InputError

LEAST_SAMPLES = 4


def check_tomography(problem: Problem) -> None:
    config, qubits = problem.config, problem.hamiltonian.qubits
    if config.training.cost == "state":
        raise InputError(
            "tomography tests a circuit on all states, and `cost: state` trains it for one; "
            "train with `cost: lhst`, or use `vff fastforward`",
            "training.cost",
        )
    if qubits > limits.TOMOGRAPHY_QUBITS:
        raise InputError(
            f"tomography takes 12ⁿ circuits a step and serves up to {limits.TOMOGRAPHY_QUBITS} "
            f"qubits, but the model has {qubits}; `vff fastforward` gives fidelities at this size",
            "tomography" if config.tomography else "model",
        )
    steps = len(listed((config.tomography or Tomography()).steps))
    if not 1 <= steps <= limits.TOMOGRAPHY_STEPS:
        raise InputError(
            f"list 1 to {limits.TOMOGRAPHY_STEPS:,} steps, not {steps:,}", "tomography.steps"
        )
    _check_backend(problem, "tomography", qubits)


def check_spectrum(problem: Problem) -> None:
    config, qubits = problem.config, problem.hamiltonian.qubits
    section = config.spectrum or Spectrum()
    if config.backend_for("spectrum").kind != "exact" and qubits > limits.SAMPLED_QUBITS:
        raise InputError(
            f"a sampled spectrum serves up to {limits.SAMPLED_QUBITS} qubits, but the model has "
            f"{qubits}; give `spectrum` the backend {{kind: exact}}",
            "spectrum.backend" if section.backend else "backend",
        )
    if not 1 / limits.STEP <= section.increment <= limits.STEP:
        raise InputError(
            f"must lie between {1 / limits.STEP:g} and {limits.STEP:g} steps", "spectrum.increment"
        )
    shortest = (LEAST_SAMPLES - 1) * section.increment
    if section.max_steps is not None and section.max_steps < shortest * (1 - 1e-9):
        raise InputError(
            f"a series needs {LEAST_SAMPLES} samples; raise this to at least {shortest:g}, "
            "or lower `increment`",
            "spectrum.max_steps",
        )
    _check_backend(problem, "spectrum", qubits + 1)


def _check_backend(problem: Problem, stage: StageName, qubits: int) -> None:
    backend = problem.config.backend_for(stage)
    if backend.kind != "exact":
        from vffcli.backends.sampled.device import check_device

        check_device(backend, qubits)
