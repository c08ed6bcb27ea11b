"""Training up to a time, by whichever route gives the shortest circuit that is accurate enough.

A route is a representation that can serve this H. Each foresees its CX count, so the most promising
is trained first, and another only if it may do better.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

from vffcli.circuits.diagonalisation import Diagonalisation
from vffcli.circuits.length import with_network
from vffcli.circuits.timed import TimedCircuit
from vffcli.config.problem import without_until
from vffcli.errors import InputError
from vffcli.representations.protocol import Representation
from vffcli.representations.registry import Registry, registry_of
from vffcli.stages.train.coupling import train_on_map
from vffcli.stages.train.resonance import without_resonance
from vffcli.stages.train.threshold import find_threshold
from vffcli.training.task import Outcome, Task, Trace
from vffcli.training.worst_error import ErrorPerQubit

# A circuit that misses the target is mentioned if it is so many times shorter than the one that is
# kept, and its error is within so many times the target.
_FAR_SHORTER, _NEAR_MISS = 3, 10


@dataclass(frozen=True, eq=False)
class TrainedRoute:
    """The circuit that one route gave, and its worst error per qubit up to `until`.

    `judge` is the representation whose simulator measured that error.
    """

    task: Task
    outcome: Outcome[TimedCircuit]
    judge: Representation
    error: ErrorPerQubit

    @property
    def cx_count(self) -> int:
        return self.outcome.trained.counts.cx

    @property
    def fits(self) -> bool:
        """Whether the circuit keeps to `max_cx`."""
        cap = self.judge.problem.config.ansatz.max_cx
        return cap is None or self.cx_count <= cap

    @property
    def holds(self) -> bool:
        """Whether it also meets the target."""
        assert self.judge.problem.until
        return self.fits and self.error.value <= self.judge.problem.until.error_per_qubit

    @property
    def rank(self) -> tuple[bool, bool, int, float]:
        """Lower is better: the shortest of those that hold, or else the most accurate."""
        return not self.fits, not self.holds, self.cx_count * self.holds, self.error.value


def train_until(task: Task) -> TrainedRoute:
    """Train the routes in the order of their likely lengths, skipping those that cannot win."""
    registry, attempts = registry_of(task.problem), list[TrainedRoute]()
    for k, route in enumerate(routes := registry.routes):
        best = min(attempts, key=lambda one: one.rank, default=None)
        if best and not route.forecast().may_beat(best.cx_count if best.holds else None):
            continue
        rivals = [p.cx_count for one in routes[k + 1 :] if (p := one.forecast()).solvable]
        rivals += [one.cx_count for one in attempts if one.holds]
        attempts += _attempts(
            route, replace(task, rival_cx=min(filter(None, rivals), default=None))
        )
    best = min(attempts, key=lambda one: one.rank)
    _note_near_miss(best, attempts)
    # The count of a route that missed the target is for that route's own error.
    counted = (one.outcome.best_trotter_cx_count for one in attempts if one.holds or one is best)
    count = next((count for count in counted if count is not None), None)
    if count is None:
        count = registry.best_trotter_cx_count()
    return replace(best, outcome=replace(best.outcome, best_trotter_cx_count=count))


def _note_near_miss(best: TrainedRoute, attempts: list[TrainedRoute]) -> None:
    """Tell of a far shorter circuit that a slightly looser target would have given."""
    until = best.judge.problem.until
    assert until
    near = [
        one
        for one in attempts
        if _FAR_SHORTER * one.cx_count < best.cx_count
        and until.error_per_qubit < one.error.value < _NEAR_MISS * until.error_per_qubit
    ]
    if shortest := min(near, key=lambda one: one.cx_count, default=None):
        best.task.trace.monitor.progress.note(
            f"a circuit of only {shortest.cx_count:,} CX gates came to an error per qubit of "
            f"{shortest.error.value:.2g}. If that will do, raise `training.target.error_per_qubit`"
        )


def _judged(task: Task, outcome: Outcome[TimedCircuit], judge: Representation) -> TrainedRoute:
    """The outcome with its circuit finished and measured."""
    if isinstance(trained := outcome.trained, Diagonalisation):
        trained = replace(trained, shape=with_network(trained.shape, task.problem.config.ansatz))
    error = judge.simulator.error_per_qubit(trained)
    return TrainedRoute(task, replace(outcome, trained=trained), judge, error)


def _attempts(route: Representation, task: Task) -> Iterator[TrainedRoute]:
    """The one or two circuits that a route gives.

    A route to W·D·W† first trains as it would without `until`, so that adding that key never
    lengthens the circuit. A search then goes on from there, with the looser goal.
    """
    assert task.problem.until
    judge = route.registry.judge_of(route)
    if not route.diagonalises:
        own = _afresh(replace(task, threshold=task.problem.until.error_per_qubit, start=None))
        if task.start is not None and task.between is None:
            own.trace.warn("the warm start is not used, since this circuit is not W·D·W†")
        yield _judged(own, route.train(own), judge)
        return
    earlier = None
    if plain := _for_all_times(route):
        own = _afresh(replace(task, problem=plain.problem, threshold=find_threshold(plain.problem)))
        yield (earlier := _judged(own, without_resonance(own, train_on_map(own)), judge))
        if earlier.holds and not route.forecast().is_searched:
            return
    own = _afresh(replace(task, threshold=find_threshold(task.problem)), earlier)
    yield _judged(own, route.train(own), judge)


def _for_all_times(route: Representation) -> Representation | None:
    """This route for the config without `until`, if that config would take it and succeed."""
    try:
        trainer = Registry(without_until(route.problem)).trainer
    except InputError:
        return None
    return trainer if trainer.name == route.name and trainer.forecast().solvable else None


def _afresh(task: Task, earlier: TrainedRoute | None = None) -> Task:
    """The task with a new trace, which continues that of the `earlier` attempt if there is one."""
    given = task.trace
    trace = Trace(given.monitor, given.max_iterations, list(given.marks), task.threshold)
    trace.warnings = list(given.warnings)
    if earlier is None:
        return replace(task, trace=trace)
    before, circuit = earlier.task.trace, earlier.outcome.trained
    assert isinstance(circuit, Diagonalisation)
    trace.iterations, trace.history = before.iterations, list(before.history)
    trace.marks, trace.snapshots = list(before.marks), list(before.snapshots)
    trace.strategies = list(before.strategies)
    return replace(task, trace=trace, for_all_times=circuit)
