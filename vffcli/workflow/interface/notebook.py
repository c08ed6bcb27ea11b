"""The stages as plain functions, for notebooks and scripts. Only `save` writes files."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from vffcli.config.loading import read_source, resolve, source_from_mapping
from vffcli.config.problem import Problem
from vffcli.config.stages import StageName
from vffcli.errors import InputError
from vffcli.hamiltonians.operators import with_plain_operators
from vffcli.matrices.states import state_name
from vffcli.monitor import Monitor
from vffcli.stages.checks import check
from vffcli.stages.correlations.report import CorrelationsReport
from vffcli.stages.fastforward.report import FastForwardReport
from vffcli.stages.reports import Result
from vffcli.stages.spectrum.report import SpectrumReport
from vffcli.stages.tomography.report import TomographyReport
from vffcli.stages.train.report import TrainReport
from vffcli.workflow.interface.trained import Trained
from vffcli.workflow.running.job import Job, compute


def load_config(
    config: str | os.PathLike[str] | Mapping[str, Any],
    values: Mapping[str, Any] | None = None,
    *,
    until: float | None = None,
    error_per_qubit: float | None = None,
) -> Problem:
    """Read and check a config file or mapping. `values` replaces dotted keys, as `--set` does.

    The `model` may be a `SparsePauliOp` or a `SparseObservable`. `until` and `error_per_qubit` set
    those keys of `training.target`, in place of the config's own goal.
    """
    if until is not None:
        values = {
            **(values or {}),
            "training.threshold": None,
            "training.target.steps": None,
            "training.target.until": until,
        }
    if error_per_qubit is not None:
        accuracy = {
            "training.target.fidelity": None,
            "training.target.error_per_qubit": error_per_qubit,
        }
        values = {**(values or {}), **accuracy}
    if isinstance(config, Mapping):
        source = source_from_mapping(with_plain_operators(config))
    elif isinstance(config, str | os.PathLike):
        source = read_source(Path(config))
    else:
        raise InputError(
            f"a config is a path or a mapping, not a {type(config).__name__}. For an operator, "
            'write load_config({"model": operator}).'
        )
    problem = resolve(source.with_values(with_plain_operators(values)) if values else source)
    if problem.config.sweep or problem.config.grid:
        key = "sweep" if problem.config.sweep else "grid"
        raise source.locate(InputError("use the vff command for this, or loop over `values`.", key))
    return problem


def train(problem: Problem) -> Trained:
    """Find the circuit. The result has train.json as `report`, and train.npz as `arrays`."""
    if not isinstance(problem, Problem):
        raise InputError(f"train takes what load_config returns, not a {type(problem).__name__}.")
    check(problem, ["train"])
    job = Job.of(problem)
    return Trained.of(job, compute("train", job, None, Monitor()))


def open_run(path: str | os.PathLike[str]) -> Trained:
    """The training that a run folder holds, as `train` returned it."""
    return Trained.read(Path(path))


def fastforward(problem: Problem, trained: Result[TrainReport]) -> Result[FastForwardReport]:
    """Evolve to many times at fixed depth."""
    return _follow("fastforward", problem, trained)


def tomography(problem: Problem, trained: Result[TrainReport]) -> Result[TomographyReport]:
    """Process tomography of the trained circuit and of repeated Trotter steps."""
    return _follow("tomography", problem, trained)


def spectrum(problem: Problem, trained: Result[TrainReport]) -> Result[SpectrumReport]:
    """Energies from the time series g(t)."""
    return _follow("spectrum", problem, trained)


def correlations(problem: Problem, trained: Result[TrainReport]) -> Result[CorrelationsReport]:
    """⟨A(t)·B⟩, Green's functions and structure factors, with their spectra."""
    return _follow("correlations", problem, trained)


def _follow(stage: StageName, problem: Problem, trained: Result[TrainReport]) -> Result[Any]:
    report, config = trained.report, problem.config
    same = {
        "model": [tuple(term) for term in report.hamiltonian] == problem.hamiltonian.labelled()
        and report.qubits == problem.hamiltonian.qubits,
        "evolution": report.evolution.model_dump() == config.evolution.model_dump(),
        "training.cost": report.one_state == config.training.one_state,
        "training.target.until": report.until == (problem.until and problem.until.time),
        "initial_state": report.initial_state in (None, state_name(problem)),
    }
    for key in (key for key, agrees in same.items() if not agrees):
        raise InputError("this is not what the circuit was trained for. Train again.", key)
    check(problem, (stage,))
    return compute(stage, Job(problem), trained, Monitor()).result
