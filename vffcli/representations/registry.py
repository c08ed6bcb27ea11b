"""Which representation trains a problem, and which gives the figures of its circuit.

Each is imported only when it is asked, so that checking a small problem loads no numerical library.
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property, lru_cache
from importlib import import_module
from typing import TYPE_CHECKING, cast, get_args

from vffcli.config.backends import Exact
from vffcli.config.names import GENERAL, GENERAL_FOR_ONE_STATE, RepresentationName, StageName
from vffcli.config.problem import Problem
from vffcli.errors import InputError
from vffcli.representations.protocol import FixedTime, Representation, SolvedEigenstate, Start

if TYPE_CHECKING:
    from vffcli.arrays import Arrays
    from vffcli.circuits.timed import TimedCircuit

_UNTIL_ADVICE = "Give the last time T that you need, as `training.target: {until: T}`"
# Ends a refusal whose reasons are too many for an error message.
ASK_INSPECT = " (`vff inspect` says why)"


class Registry:
    """The representations of one problem, each made once."""

    def __init__(self, problem: Problem, *, is_part: bool = False) -> None:
        """A problem that `is_part` of another is not split again."""
        self._problem, self._is_part = problem, is_part
        self._one_state = problem.config.training.one_state
        self._made: dict[str, Representation] = {}

    def __getitem__(self, name: str) -> Representation:
        if name not in self._made:
            self._made[name] = _class_of(name).for_problem(name, self._problem, self)
        return self._made[name]

    def __iter__(self) -> Iterator[Representation]:
        """In the order of preference, those that serve the config's cost."""
        names = get_args(RepresentationName)
        serving = (
            self[name] for name in names if _class_of(name).serves(one_state=self._one_state)
        )
        # The other kinds of circuit approximate a Hamiltonian, and a period has none.
        serving = (one for one in serving if one.diagonalises or not self._problem.is_periodic)
        return (
            one for one in serving if not self._is_part or (one.diagonalises and not one.splits)
        )

    @property
    def state_vectors(self) -> Representation:
        return self[GENERAL_FOR_ONE_STATE]

    @property
    def general(self) -> Representation:
        """The one that needs no structure, and so holds any circuit on few enough qubits."""
        return self.state_vectors if self._one_state else self[GENERAL]

    @cached_property
    def trainer(self) -> Representation:
        """The one that the config names, or the first that suits; an `InputError` if none does."""
        if named := self._named("train"):
            return named
        is_sampled = not isinstance(self._problem.config.backend_for("train"), Exact)
        # One qubit needs no CX in any case, and the paper's own ansatz serves it.
        if is_sampled or self._problem.hamiltonian.qubits == 1:
            if reason := self.general.refusal():
                raise InputError(f"this H cannot be trained from counts, as {reason}", "backend")
            return self.general
        if self._problem.until and self._until_routes:
            return self._until_routes[0]
        holders = (one for one in self.holders() if one.diagonalises)
        chosen = next((one for one in holders if not one.why_not_preferred()), None)
        chosen = chosen or next((one for one in self.holders() if one.adapts), None)
        if chosen is None:
            raise InputError(self._why_none(), "model")
        return chosen

    @property
    def routes(self) -> list[Representation]:
        """With `until`, those that may be tried, the likely winner first: that is the `trainer`."""
        is_open = self._until_routes[:1] == [self.trainer] and not self._named("train")
        return self._until_routes if is_open else [self.trainer]

    @cached_property
    def _until_routes(self) -> list[Representation]:
        def serves(one: Representation) -> bool:
            if self._problem.config.training.snapshots and not one.diagonalises:
                return False
            try:
                one.check("train")
            except InputError:
                return False
            return one.adapts or not one.why_not_preferred()

        def likely(one: Representation) -> tuple[bool, float]:
            forecast = one.forecast()
            return not forecast.may_beat(None), forecast.cx_count or 0

        return sorted(filter(serves, self.holders()), key=likely)

    def judge_of(self, trainer: Representation) -> Representation:
        """The representation whose simulator measures this trainer's circuits.

        On few qubits that is the general one, which gives exact values where others give bounds.
        """
        if not trainer.diagonalises or self._named("train"):
            return trainer
        return self._quick_general or trainer

    @property
    def _quick_general(self) -> Representation | None:
        general = self.general
        is_quick = self._problem.hamiltonian.qubits <= general.quick_qubits
        # A snapshot's figures need every level.
        is_wanted = is_quick or self._problem.config.training.snapshots
        return general if is_wanted and not general.refusal() else None

    def best_trotter_cx_count(self) -> int | None:
        if self._problem.is_periodic:
            return self._repeated_cx()
        counts = (one.best_trotter_cx_count() for one in self.holders())
        return min((count for count in counts if count is not None), default=None)

    def _repeated_cx(self) -> int:
        """Of the period, repeated up to `until` or else once."""
        from vffcli.circuits.trotter import baseline

        until = self._problem.until
        return baseline(self._problem).counts(round(until.steps) if until else 1).cx

    def for_stage(self, stage: StageName, stored: str | None = None) -> Representation:
        """The representation whose simulator gives a stage's figures.

        That is the one which the stage's backend names. Otherwise it is `stored`, the one that
        train.json records, so that a run keeps its figures when a later release prefers another.
        """
        named = self._named(stage)
        kept = self[stored] if stored and stored in get_args(RepresentationName) else None
        # Only a simulator of W·D·W† can stand in for another.
        if named and (kept is None or (named.diagonalises and kept.diagonalises)):
            return named
        if kept:
            return kept
        if self._problem.until:
            return self.judge_of(self.trainer)
        return self._quick_general or self.trainer

    def holders(self) -> Iterator[Representation]:
        """Those that can serve the problem, in the order of preference."""
        return (one for one in self if not one.refusal())

    def starts(self) -> Iterator[Start]:
        """What all the representations offer to begin from, whatever the cost."""
        return (start for name in get_args(RepresentationName) for start in self[name].starts())

    @cached_property
    def eigenstate(self) -> SolvedEigenstate | None:
        """The initial state as the first representation has it that solves its Hamiltonian."""
        offers = (self[name].eigenstate() for name in get_args(RepresentationName))
        return next(filter(None, offers), None)

    def fixed_time_circuits(
        self, trained: TimedCircuit, steps: float, *, with_state: bool
    ) -> Iterator[FixedTime]:
        """What all the representations that hold the problem offer, whatever the cost."""
        for one in (self[name] for name in get_args(RepresentationName)):
            if (one.diagonalises or not self._problem.is_periodic) and not one.refusal():
                yield from one.fixed_time_circuits(trained, steps, with_state=with_state)

    def _named(self, stage: StageName) -> Representation | None:
        """The one that the stage's backend names, which must serve; None for `auto`."""
        config = self._problem.config
        backend = config.backend_for(stage)
        if not isinstance(backend, Exact) or backend.representation == "auto":
            return None
        named = self[backend.representation]
        if self._one_state and not named.serves(one_state=True):
            return None
        reason = named.refusal()
        if named.one_state and not self._one_state:
            reason = "it follows one state only, which takes `training.cost: state`"
        elif not reason and stage == "train" and not named.adapts:
            reason = named.why_not_preferred()
        if reason:
            key = f"{config.backend_key(stage)}.representation"
            raise InputError(f"`{named.name}` does not serve here, as {reason}; try `auto`", key)
        return named

    def _why_none(self) -> str:
        if holder := next(self.holders(), None):
            reason = holder.why_not_preferred() or "`training.snapshots` needs a circuit W·D·W†"
            return f"H consists of {holder.forecast().structure}, but {reason}"
        if self._one_state:
            reasons = ", and ".join(self.reasons())
            return f"no circuit for this state is known, as {reasons}. {self.advice()}"
        if self._problem.is_periodic:
            reasons = "; ".join(f"({k}) {reason}" for k, reason in enumerate(self.reasons(), 1))
            return f"no fixed-depth circuit is known for this period: {reasons}. {self.advice()}"
        reason = "no fixed-depth circuit for all times is known for this H" + ASK_INSPECT
        return f"{reason}. {self.advice()}"

    def reasons(self) -> list[str]:
        """Why each representation that refuses the problem does so."""
        return list(filter(None, (one.refusal() for one in self if one.diagonalises)))

    def advice(self) -> str:
        """What is left to try where no exact circuit is in reach."""
        plain = _UNTIL_ADVICE
        if self._problem.is_periodic:
            span = "up to `until`" if self._problem.until else "a period"
            plain = (
                f"Repeat the circuit, which is exact and takes {self._repeated_cx():,} CX {span}"
            )
            if self._one_state:
                return plain
        if self._one_state:
            return (
                "Without `training.cost: state`, any H gets a circuit up to a time T from "
                "`training.target: {until: T}`, and some get one for all times"
            )
        others = (self[name].advice() for name in get_args(RepresentationName))
        return ".\n".join([plain, *(f"Or {line}" for line in dict.fromkeys(others) if line)])


def _class_of(name: str) -> type[Representation]:
    module = import_module(f"vffcli.representations.{name}.representation")
    return cast("type[Representation]", module.REPRESENTATION)


def load_circuit(arrays: Arrays) -> TimedCircuit:
    """The circuit in the arrays of a `train.npz`, of whichever kind they name."""
    from vffcli.circuits.timed import KIND

    if KIND not in arrays:
        return Representation.circuit_class().from_arrays(arrays)
    if (kind := str(arrays[KIND])) not in get_args(RepresentationName):
        raise ValueError(f"its kind, {kind!r}, is unknown to this release")
    return _class_of(kind).circuit_class().from_arrays(arrays)


# The checks, the training and the later stages of a run share what was found about its problem.
@lru_cache(maxsize=1)
def registry_of(problem: Problem) -> Registry:
    return Registry(problem)
