"""From a config as written to a problem that is ready to run."""

import math
import os
from dataclasses import replace

from vffcli import limits
from vffcli.config.consistency import check_consistency
from vffcli.config.expansion import Setting, expand, point_source
from vffcli.config.problem import Problem
from vffcli.config.schema import Config
from vffcli.config.sections import AUTO_DT, DEFAULT_ERROR_PER_QUBIT, DEFAULT_THRESHOLD, Evolution
from vffcli.config.source import Source
from vffcli.config.states import read_observables, read_state
from vffcli.config.validation import validate
from vffcli.errors import InputError
from vffcli.hamiltonians.pauli import PauliSum
from vffcli.inputs.text import from_system, system_path
from vffcli.inputs.tree import Node

PATH_KEYS = ("model.file", "initial_state.file", "training.warm_start")
# `dt: auto` counts the terms of at most this many qubits. Up to 12 qubits that keeps the range of
# the energies times dt under 2π; past that, a step still moves each qubit visibly.
_AUTO_QUBITS = 6
# With `until`, a step that was not given is kept if it is this many times that of `dt: auto`. A
# search, on few qubits, tells levels apart by one step, and so bears only half the longest.
_SUITED_STEP = (0.01, 6.0)
# With fewer steps up to `until`, a curve through them would be too coarse.
_FEWEST_STEPS = 10


def resolve(source: Source) -> Problem:
    """Check a config, read what it names, and fill in the values that depend on others.

    The base of a sweep or grid need not be complete, so its problem is that of its first point,
    with the section put back. `points` checks the other points.
    """
    settings = expand(source)
    return _resolve_base(source, settings) if settings else _resolve_run(source)


def automatic_dt(hamiltonian: PauliSum) -> float:
    """The step of `dt: auto`. Stored keys hold it, so it may never change."""
    loads: list[list[float]] = [[] for _ in range(hamiltonian.qubits)]
    for pauli, coefficient in hamiltonian.active:
        for qubit in pauli.qubits:
            loads[qubit].append(abs(coefficient))
    # Unlike `sum`, this rounds alike in every version of Python.
    whole = math.fsum(abs(coefficient) for _, coefficient in hamiltonian.active)
    size = min(whole, _AUTO_QUBITS * max(map(math.fsum, loads)))
    return 1 / size if size else Evolution().dt


def _resolve_run(source: Source) -> Problem:
    source = _with_absolute_paths(source)
    try:
        config = validate(source)
        hamiltonian = _build(config)
        dt = _step_time(config, hamiltonian)
        check_consistency(config, hamiltonian.qubits, dt)
        state = read_state(config.initial_state, hamiltonian)
        observables = read_observables(config.fastforward, hamiltonian)
    except InputError as error:
        raise source.locate(error) from None

    exact = config.backend_for("train").kind == "exact"
    method = config.evolution.method or ("exact" if exact else "trotter")
    training = config.training
    threshold = None if training.target else training.threshold or DEFAULT_THRESHOLD
    if (target := training.target) and not (target.fidelity or target.error_per_qubit):
        training = training.filled(target=target.filled(error_per_qubit=DEFAULT_ERROR_PER_QUBIT))
    config = config.filled(
        model=config.model.pinned(hamiltonian),
        evolution=config.evolution.filled(dt=dt, method=method),
        training=training.filled(threshold=threshold),
        initial_state=state if isinstance(state, str) else config.initial_state,
    )
    return Problem(config, hamiltonian, state, observables)


def _resolve_base(source: Source, settings: list[Setting]) -> Problem:
    problem = _resolve_run(point_source(source, settings[0]))
    written = _with_absolute_paths(source).root.plain()
    name = "grid" if written.get("grid") else "sweep"
    section = source.node(name)
    legs = [
        {key: _portable(key, values) for key, values in leg.value.items()}
        for leg in ([section] if isinstance(section.value, dict) else section.value)
    ]
    written[name] = legs[0] if name == "grid" else legs
    config = problem.config.filled(**{name: written[name]})
    return replace(problem, config=config, written=written)


def _portable(key: str, values: Node) -> list[object]:
    """A key's list of values, with any path in them made absolute."""
    if not any(f"{path}.".startswith(f"{key}.") for path in PATH_KEYS):
        return list(values.plain())
    blank = Source(values.holding({}))
    return [
        value.value and _with_absolute_paths(blank.with_node(key, value)).node(key).plain()
        for value in values.value
    ]


def _with_absolute_paths(source: Source) -> Source:
    for key in PATH_KEYS:
        section, name = key.split(".")
        parent = source.root.child(section)
        node = parent.child(name) if parent else None
        if node and isinstance(node.value, str) and node.value.strip().isprintable() and node.value:
            path = node.origin.folder / os.path.expanduser(system_path(node.value.strip()))
            source = source.with_node(key, node.holding(from_system(os.path.realpath(path))))
    return source


def _build(config: Config) -> PauliSum:
    try:
        hamiltonian = config.model.build(seed=config.seed)
    except InputError as error:
        if error.file and error.line:
            raise InputError(error.reason, "model.file", error.file, error.line) from None
        reason = f"{error.file}: {error.reason}" if error.file else error.reason
        raise InputError(reason, f"model.{error.key or 'file'}") from None
    return hamiltonian


def _step_time(config: Config, hamiltonian: PauliSum) -> float:
    dt, target = config.evolution.dt, config.training.target
    is_open = dt == AUTO_DT or "dt" not in config.evolution.model_fields_set
    if dt == AUTO_DT and math.isfinite(hamiltonian.weight):
        dt = automatic_dt(hamiltonian)
    if is_open and target and target.until and math.isfinite(hamiltonian.weight):
        dt = _dt_until(dt, target.until, hamiltonian)
    if not (dt and math.isfinite(hamiltonian.weight * dt + hamiltonian.offset)):
        raise InputError("the coefficients times dt overflow; rescale the Hamiltonian", "model")
    return dt


def _dt_until(usual: float, until: float, hamiltonian: PauliSum) -> float:
    """The usual step if it suits H and the last time, and else one that divides that time."""
    automatic, (shortest, longest) = automatic_dt(hamiltonian), _SUITED_STEP
    if hamiltonian.qubits <= _AUTO_QUBITS:
        longest /= 2
    if shortest <= usual / automatic <= longest and until >= _FEWEST_STEPS * usual:
        return usual
    if until > limits.STEP * automatic:
        return automatic  # The checks refuse so long a time.
    return until / (_FEWEST_STEPS * max(math.ceil(until / automatic / _FEWEST_STEPS), 1))
