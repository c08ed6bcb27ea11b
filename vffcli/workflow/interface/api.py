"""The stages as plain functions, for notebooks and scripts. Only `save` writes files."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from vffcli.config.loading import read_source, resolve, source_from_mapping
from vffcli.config.names import StageName
from vffcli.config.problem import Problem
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
    """Read a config and check it, as `vff validate` does.

    Args:
        config: The path of a YAML file, or a mapping with the same keys. In a mapping, `model` may
            be a `SparsePauliOp`, a `SparseObservable` or a `QuantumCircuit`.
        values: Replacements by dotted key, as `--set` gives them, such as `{"model.h": 0.5}`.
        until: The last time that is needed. It sets `training.target.until`, in place of the
            config's own threshold or number of steps.
        error_per_qubit: The error allowed up to that time, −ln(F)/n for the fidelity F on n
            qubits. It replaces the target's `fidelity`.

    Returns:
        The problem, which `train` and the later stages take.

    Raises:
        InputError: A file cannot be read, a key or value is wrong, or the config has a `sweep` or
            a `grid`, which only the command runs. The message names the key.

    Examples:
        >>> import vffcli
        >>> from qiskit.quantum_info import SparsePauliOp
        >>> operator = SparsePauliOp(["XX", "ZI"], [1.0, 0.5])
        >>> problem = vffcli.load_config({"model": operator}, {"evolution.dt": 0.05})
        >>> vffcli.train(problem).report.evolution.dt
        0.05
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
    """Find the circuit whose gates are the same at every time, as `vff train` does.

    A training that misses its goal still returns its best circuit, so look at `report.converged`
    and `report.warnings`. Nothing is printed or stored until you call `save`.

    Args:
        problem: What `load_config` returned.

    Returns:
        The trained circuit, with the fields of train.json as its `report`.

    Raises:
        InputError: No circuit is known for this Hamiltonian, or none fits the ansatz.
        VffError: The backend failed.

    Examples:
        >>> import vffcli
        >>> trained = vffcli.train(vffcli.load_config({"model": {"kind": "xy", "qubits": 3}}))
        >>> trained.report.converged
        True
        >>> trained.circuit(2.5).num_qubits
        3
    """
    if not isinstance(problem, Problem):
        raise InputError(f"train takes what load_config returns, not a {type(problem).__name__}.")
    check(problem, ["train"])
    job = Job.of(problem)
    return Trained.of(job, compute("train", job, None, Monitor()))


def open_run(path: str | os.PathLike[str]) -> Trained:
    """Read the training that a run folder holds, whether the command or `save` wrote it.

    Args:
        path: A run folder, or the folder of one point of a sweep or grid.

    Returns:
        What `train` returned. Its `problem` is the folder's config.

    Raises:
        InputError: The folder holds no finished training, a file in it is damaged, or its config
            was edited so that it no longer describes the circuit.

    Examples:
        >>> import vffcli
        >>> trained = vffcli.train(vffcli.load_config({"model": {"kind": "xy", "qubits": 3}}))
        >>> opened = vffcli.open_run(trained.save("runs/chain"))
        >>> opened.report.cx_count == trained.report.cx_count
        True
    """
    return Trained.read(Path(path))


def fastforward(problem: Problem, trained: Result[TrainReport]) -> Result[FastForwardReport]:
    """Evolve the initial state to many times, and compare with the exact and Trotter evolutions.

    Args:
        problem: What `load_config` returned. Its section `fastforward` holds the settings.
        trained: What `train` or `open_run` returned for the same model and `evolution`.

    Returns:
        The fields of fastforward.json as `report`, such as `times`, `observables` and `horizon`,
        and the arrays of fastforward.npz as `arrays`.

    Raises:
        InputError: The circuit was trained for another problem, or a time lies past its `until`.
        VffError: The backend failed.

    Examples:
        >>> import vffcli
        >>> model = {"kind": "xy", "qubits": 2}
        >>> section = {"times": [0.4], "observables": ["Z0"]}
        >>> config = {"model": model, "initial_state": "00", "fastforward": section}
        >>> problem = vffcli.load_config(config)
        >>> result = vffcli.fastforward(problem, vffcli.train(problem))
        >>> round(result.report.observables["Z0"][0], 6)
        1.0
    """
    return _follow("fastforward", problem, trained)


def tomography(problem: Problem, trained: Result[TrainReport]) -> Result[TomographyReport]:
    """Measure the process matrices of the trained circuit and of repeated Trotter steps.

    Args:
        problem: What `load_config` returned. Its section `tomography` holds the settings.
        trained: What `train` or `open_run` returned for the same model and `evolution`.

    Returns:
        The fields of tomography.json as `report`, and the process matrices in `arrays`.

    Raises:
        InputError: The circuit was trained for another problem, or for one state only, or H
            has more than three qubits.
        VffError: The backend failed.

    Examples:
        >>> import vffcli
        >>> model = {"kind": "xy", "qubits": 2}
        >>> problem = vffcli.load_config({"model": model, "tomography": {"steps": [1, 10]}})
        >>> result = vffcli.tomography(problem, vffcli.train(problem))
        >>> result.report.steps
        [1, 10]
    """
    return _follow("tomography", problem, trained)


def spectrum(problem: Problem, trained: Result[TrainReport]) -> Result[SpectrumReport]:
    """Estimate the energies λ from the time series g(t) = Σ exp(−iλt)/2ⁿ, which D alone gives.

    Args:
        problem: What `load_config` returned. Its section `spectrum` holds the settings.
        trained: What `train` or `open_run` returned for the same model and `evolution`.

    Returns:
        The fields of spectrum.json as `report`, and the series in `arrays`.

    Raises:
        InputError: The circuit was trained for another problem, or is not of the form W·D·W†, or
            H has too many levels to tell apart.
        VffError: The backend failed.

    Examples:
        >>> import vffcli
        >>> model = {"kind": "pauli", "terms": [["X0", 0.6], ["Z0", 0.8]]}
        >>> problem = vffcli.load_config({"model": model})
        >>> result = vffcli.spectrum(problem, vffcli.train(problem))
        >>> [round(energy, 3) for energy in result.report.energies]
        [-1.0, 1.0]
    """
    return _follow("spectrum", problem, trained)


def correlations(problem: Problem, trained: Result[TrainReport]) -> Result[CorrelationsReport]:
    """Compute correlation functions ⟨A(t)·B⟩ and Green's functions, with their spectra.

    Args:
        problem: What `load_config` returned. Its section `correlations` holds the settings.
        trained: What `train` or `open_run` returned for the same model and `evolution`.

    Returns:
        The fields of correlations.json as `report`, whose `functions` are by name, and the
        spectral functions in `arrays`.

    Raises:
        InputError: The circuit was trained for another problem, or a time lies past its `until`.
        VffError: The backend failed.

    Examples:
        >>> import vffcli
        >>> model = {"kind": "xy", "qubits": 2}
        >>> section = {"functions": [{"name": "zz", "a": "Z0", "b": "Z0"}]}
        >>> problem = vffcli.load_config({"model": model, "correlations": section})
        >>> result = vffcli.correlations(problem, vffcli.train(problem))
        >>> round(result.report.functions["zz"].real[0], 6)
        1.0
    """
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
