"""Training on a coupling map, with a routed circuit as a second candidate.

A map rules out the exact constructions whose gates join distant qubits. That leaves a search over
the whole of H, which a single tiny term can make very long. So the circuit is also found with full
coupling and then routed onto the map, and the shorter of the two is kept.
"""

from __future__ import annotations

import math
from dataclasses import replace

from vffcli.circuits.ansatz import coupling_edges, is_shaped
from vffcli.circuits.diagonalisation import Diagonalisation
from vffcli.circuits.length import count_cx, with_network, within_cap
from vffcli.circuits.routing import routed
from vffcli.circuits.timed import TimedCircuit
from vffcli.config.problem import Problem
from vffcli.hamiltonians.graphs import spanning_tree
from vffcli.representations.protocol import Forecast, Representation
from vffcli.representations.registry import Registry, registry_of
from vffcli.stages.train.resonance import holds
from vffcli.training.task import Outcome, Task

# Up to here a search may beat any routed circuit, and is worth its time. Past it, it seldom can.
_SEARCHED_QUBITS = 6
# A search on the map that ends with so many CX gates has failed, and is tried again without it.
_LONG_CX = 500
# About how many CX gates each further link between its qubits adds to a gate, as SWAPs are shared.
_CX_PER_LINK = 1.5


def train_on_map(task: Task) -> Outcome[TimedCircuit]:
    """The outcome of the problem's trainer, or a routed circuit if that holds and is shorter."""
    problem, registry = task.problem, registry_of(task.problem)
    trainer, free = registry.trainer, _without_map(problem)
    if free is None:
        return trainer.train(task)
    is_small, is_other = problem.hamiltonian.qubits <= _SEARCHED_QUBITS, free.name != trainer.name
    if is_other and not is_small and _likely_cx(problem, free) < _estimate(trainer.forecast()):
        return _train_routed(task, free, None) or trainer.train(task)
    outcome = trainer.train(task)
    length = _length(outcome, problem) if holds(task, trainer.simulator, outcome) else None
    has_failed = problem.config.ansatz.max_cx is None if length is None else length >= _LONG_CX
    if is_other or (is_small and has_failed and not trainer.one_state):
        return _train_routed(task, free, length) or outcome
    return outcome


def routed_forecast(problem: Problem, forecast: Forecast) -> Forecast:
    """The trainer's forecast, or that of a routed circuit if that is likely to be shorter."""
    free = _without_map(problem)
    if free is None or free.name == registry_of(problem).trainer.name:
        return forecast
    found, length = free.forecast(), _likely_cx(problem, free)
    if not found.is_searched:
        length = _routed(free.train(Task(free.problem, 0.0)).trained, free, problem).counts.cx
    cap = problem.config.ansatz.max_cx
    if length >= _estimate(forecast) or (cap is not None and length > cap):
        return forecast
    words = f"{found.structure}, routed onto the coupling map"
    return found._replace(structure=words, cx_count=length)


def _without_map(problem: Problem) -> Representation | None:
    """The trainer of the problem with full coupling, if its circuit could serve once routed."""
    config, registry = problem.config, registry_of(problem)
    if config.ansatz.joins_any_pairs or is_shaped(config.ansatz) or problem.until:
        return None
    # Only the general representation can simulate a circuit after routing.
    is_named = getattr(config.backend_for("train"), "representation", None) != "auto"
    if is_named or registry.trainer is not registry.general:
        return None
    full = config.filled(ansatz=config.ansatz.filled(coupling="full"))
    free = Registry(replace(problem, config=full)).trainer
    return free if free.forecast().solvable else None


def _train_routed(
    task: Task, free: Representation, rival_cx: int | None
) -> Outcome[TimedCircuit] | None:
    """Train with full coupling and route. None unless that converges with under `rival_cx` CX."""
    problem, trace = task.problem, task.trace
    # Its circuits are not on the map, so they enter neither the history nor the snapshots.
    own = replace(trace, marks=[], history=[], strategies=[], warnings=[])
    found = free.train(Task(free.problem, task.threshold, trace=own))
    trace.iterations = own.iterations
    circuit, simulator = (
        _routed(found.trained, free, problem),
        registry_of(problem).general.simulator,
    )
    found = replace(found, trained=circuit, arrays={})
    is_shorter = rival_cx is None or circuit.counts.cx < rival_cx
    fits = within_cap(circuit.shape, problem.config.ansatz)
    if not (is_shorter and fits and holds(task, simulator, found)):
        return None
    trace.strategies = [*own.strategies, "routing onto the coupling map"]
    trace.record(simulator.fit(circuit).cost, circuit)
    return found


def _routed(circuit: TimedCircuit, free: Representation, problem: Problem) -> Diagonalisation:
    assert isinstance(circuit, Diagonalisation)
    shape = with_network(circuit.shape, free.problem.config.ansatz)
    return routed(replace(circuit, shape=shape), problem.config.ansatz)


def _length(outcome: Outcome[TimedCircuit], problem: Problem) -> int:
    assert isinstance(outcome.trained, Diagonalisation)
    return count_cx(outcome.trained.shape, problem.config.ansatz)


def _estimate(forecast: Forecast) -> float:
    return forecast.cx_count if forecast.solvable and forecast.cx_count is not None else math.inf


def _likely_cx(problem: Problem, free: Representation) -> int:
    """The likely CX count after routing, if each gate joined qubits at the mean distance."""
    qubits = problem.hamiltonian.qubits
    edges, total = coupling_edges(problem.config.ansatz, qubits), 0
    for root in range(qubits):
        depths = {root: -1}
        for qubit, parent in spanning_tree(root, edges).items():
            depths[qubit] = depths[parent] + 1
        total += sum(depths.values())
    distance = total / max(qubits * (qubits - 1), 1)
    return round((free.forecast().cx_count or 0) * (1 + _CX_PER_LINK * (distance - 1)))
