"""From a config as written to a problem that is ready to run."""

import math
import os
from dataclasses import replace
from typing import Any

from vffcli import limits
from vffcli.config.consistency import check_consistency
from vffcli.config.expansion import Setting, expand, leg_values, point_source
from vffcli.config.period import period_terms, with_period_defaults
from vffcli.config.problem import Eigenstate, Problem, State
from vffcli.config.schema import Config
from vffcli.config.sections import (
    AUTO_DT,
    DEFAULT_ERROR_PER_QUBIT,
    DEFAULT_THRESHOLD,
    GROUND,
    Evolution,
    StateKeys,
)
from vffcli.config.source import Source
from vffcli.config.states import convert_state, read_observables, read_state
from vffcli.config.stored import state_file
from vffcli.config.validation import validate
from vffcli.errors import InputError
from vffcli.hamiltonians.models.circuit import CircuitModel
from vffcli.hamiltonians.operators import StateObject
from vffcli.hamiltonians.pauli import PauliSum
from vffcli.hamiltonians.period.product import circuit_rotations
from vffcli.inputs.gate_list import GateList
from vffcli.inputs.text import from_system, system_path
from vffcli.inputs.tree import Node

PATH_KEYS = ("model.file", "initial_state.file", "initial_state.of.file", "training.warm_start")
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
    """The step of `dt: auto`: 1/Σ|coefficient|, but not ever shorter as a system grows.

    The sum is capped at `_AUTO_QUBITS` times that of the terms on the busiest qubit. Stored keys
    hold this step, so it may never change.
    """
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
    node = source.node("initial_state")
    if given := node.value if isinstance(node.value, StateObject) else None:
        source = source.with_node("initial_state", node.holding(None))
    try:
        config = with_period_defaults(validate(source))
        hamiltonian, circuit = _build(config)
        dt = _step_time(config, hamiltonian)
        check_consistency(config, hamiltonian.qubits, dt)
        state, named = _initial_state(source, config, hamiltonian, given)
        observables = read_observables(config.fastforward, hamiltonian)
    except InputError as error:
        raise source.locate(error) from None

    exact = config.backend_for("train").kind == "exact"
    method = config.evolution.method or ("exact" if exact else "trotter")
    training = config.training
    # Counts could never confirm the tighter default of a period.
    default = config.evolution.default_threshold if exact else DEFAULT_THRESHOLD
    threshold = None if training.target else training.threshold or default
    if (target := training.target) and not (target.fidelity or target.error_per_qubit):
        training = training.filled(target=target.filled(error_per_qubit=DEFAULT_ERROR_PER_QUBIT))
    config = config.filled(
        model=CircuitModel.of(circuit) if circuit else config.model.pinned(hamiltonian),
        evolution=config.evolution.filled(dt=dt, method=method),
        training=training.filled(threshold=threshold),
        initial_state=named,
    )
    return Problem(config, hamiltonian, state, observables, circuit=circuit)


def _initial_state(
    source: Source, config: Config, hamiltonian: PauliSum, given: StateObject | None
) -> tuple[State, str | StateKeys]:
    """The state, and how a config names it that has no other files than the run folder's."""
    named = config.initial_state
    if given:
        state = convert_state(given, hamiltonian.qubits)
        return state, StateKeys(file=state_file(state))
    if isinstance(named, StateKeys) and named.of:
        changes, hamiltonian = _before_quench(source, config, hamiltonian)
        named = named.filled(of=changes or None, eigenstate=named.eigenstate or 0)
    state = read_state(named, hamiltonian)
    is_quench = isinstance(named, StateKeys) and named.of
    if config.evolution.is_periodic and isinstance(state, Eigenstate) and not is_quench:
        raise InputError(
            "quasi-energies hold modulo 2π, so a period has no ground state and its eigenstates "
            "have no order. To start from an eigenstate of a Hamiltonian, name another model, as "
            "in {eigenstate: 0, of: {kind: ising, qubits: 4}}",
            "initial_state",
        )
    if isinstance(state, str):
        return state, state
    return state, named if isinstance(named, StateKeys) else GROUND


def _before_quench(
    source: Source, config: Config, after: PauliSum
) -> tuple[dict[str, Any], PauliSum]:
    """The keys in which the model of `initial_state.of` differs from the pinned one, and its H.

    A model of another `kind` is given whole.
    """
    key, node = "initial_state.of", source.node("initial_state.of")
    kind = node.child("kind")
    if kind and str(kind.value).strip().lower() != config.model.kind:
        changed = source.with_node("model", node)
    else:
        changes = {f"model.{name}": value for name, value in node.value.items()}
        if {"model.file", "model.terms"} & changes.keys():
            changes = {"model.key": None, "model.ignore": None, **changes}
        changed = source.with_values(changes)
    try:
        earlier = validate(changed)
        if isinstance(earlier.model, CircuitModel):
            raise InputError("a circuit has no energies; give a model of another `kind`", "model")
        before, _ = _build(earlier.filled(evolution=Evolution()))
    except InputError as error:
        own = key + (error.key or "").removeprefix("model")
        raise InputError(error.reason, own, error.file, error.line) from None
    if before.qubits != after.qubits:
        reason = f"this model has {before.qubits} qubits, and `model` has {after.qubits}"
        raise InputError(f"{reason}; a quench keeps the qubits", key)
    old, new = (
        one.model.pinned(built).model_dump(mode="json")
        for one, built in ((earlier, before), (config, after))
    )
    if old["kind"] != new["kind"] or config.evolution.is_periodic:
        return {name: value for name, value in old.items() if value is not None}, before
    return {name: value for name, value in old.items() if value != new[name]}, before


def _resolve_base(source: Source, settings: list[Setting]) -> Problem:
    """The problem of a sweep's or grid's first point, which also carries the section as written."""
    problem = _resolve_run(point_source(source, settings[0]))
    written = _with_absolute_paths(source).root.plain()
    name = "grid" if written.get("grid") else "sweep"
    section = source.node(name)
    legs = [
        {key: _portable(key, values) for key, values in leg_values(leg, name).items()}
        for leg in ([section] if isinstance(section.value, dict) else section.value)
    ]
    written[name] = legs[0] if name == "grid" else legs
    config = problem.config.filled(**{name: written[name]})
    return replace(problem, config=config, written=written)


def _portable(key: str, values: list[Node]) -> list[object]:
    """A key's list of values, with any path in them made absolute."""
    if not any(f"{path}.".startswith(f"{key}.") for path in PATH_KEYS):
        return [value.plain() for value in values]
    blank = Source(values[0].holding({}))
    return [
        value.value and _with_absolute_paths(blank.with_node(key, value)).node(key).plain()
        for value in values
    ]


def _with_absolute_paths(source: Source) -> Source:
    for key in PATH_KEYS:
        node = source.root.at(key)
        if node and isinstance(node.value, str) and node.value.strip().isprintable() and node.value:
            path = node.origin.folder / os.path.expanduser(system_path(node.value.strip()))
            source = source.with_node(key, node.holding(from_system(os.path.realpath(path))))
    return source


def _build(config: Config) -> tuple[PauliSum, GateList | None]:
    try:
        circuit = config.model.read() if isinstance(config.model, CircuitModel) else None
        hamiltonian = (
            circuit_rotations(circuit) if circuit else config.model.build(seed=config.seed)
        )
    except InputError as error:
        if error.file and error.line:
            raise InputError(error.reason, "model.file", error.file, error.line) from None
        reason = f"{error.file}: {error.reason}" if error.file else error.reason
        raise InputError(reason, f"model.{error.key or 'file'}") from None
    if config.evolution.is_periodic:
        hamiltonian = period_terms(config, hamiltonian)
    return hamiltonian, circuit


def _step_time(config: Config, hamiltonian: PauliSum) -> float:
    """The dt in effect: as given, or chosen from H and from `until`."""
    dt, target = config.evolution.dt, config.training.target
    is_open = dt == AUTO_DT or "dt" not in config.evolution.model_fields_set
    if dt == AUTO_DT and math.isfinite(hamiltonian.weight):
        dt = automatic_dt(hamiltonian)
    if (
        is_open
        and not config.evolution.is_periodic
        and target
        and target.until
        and math.isfinite(hamiltonian.weight)
    ):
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
