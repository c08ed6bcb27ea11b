"""What `spectrum` cannot do."""

from __future__ import annotations

from vffcli import limits
from vffcli.config.problem import Problem
from vffcli.errors import InputError
from vffcli.representations.registry import registry_of
from vffcli.stages.checks import check_backend

LEAST_SAMPLES = 4
# The factor by which a circuit may turn out longer than was foreseen.
_MISJUDGED = 2


def _check_diagonalised(problem: Problem) -> None:
    """With `until`, refuse a spectrum where training is sure to give no W and D."""
    if not problem.until:
        return
    likely, *others = registry_of(problem).routes
    length = _MISJUDGED * (likely.forecast().cx_count or 0)
    if not (likely.diagonalises or any(one.forecast().may_beat(length) for one in others)):
        raise InputError(
            "a spectrum needs a circuit of the form W·D·W†, and up to `training.target.until` this "
            "H gets a product formula, which has no energies D. Remove this stage, or `until`",
            "spectrum",
        )


def check_spectrum(problem: Problem, *, is_dry_run: bool = False) -> None:
    config, qubits = problem.config, problem.hamiltonian.qubits
    section = problem.spectrum
    _check_diagonalised(problem)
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
    check_backend(problem, "spectrum", qubits + 1)
