"""Chains of short-range terms, of any length, whose dynamics is localised."""

from __future__ import annotations

import math
from functools import cached_property
from typing import TYPE_CHECKING, get_args

from vffcli.config.backends import Exact
from vffcli.config.names import StageName
from vffcli.config.problem import product_string
from vffcli.config.sections import FastForward
from vffcli.errors import InputError
from vffcli.hamiltonians.observables import pauli_strings
from vffcli.hamiltonians.pauli import Pauli, PauliSum
from vffcli.representations.protocol import Forecast, Representation

if TYPE_CHECKING:
    from vffcli.circuits.diagonalisation import Diagonalisation
    from vffcli.representations.local.chain import HamiltonianChain
    from vffcli.representations.local.period import PeriodChain
    from vffcli.representations.local.simulator import LocalSimulator
    from vffcli.training.task import Outcome, Task

# The most neighbouring qubits that a term may span; wider ones would leave the windows no margin.
_TERM_SPAN = 3
# CX a qubit where the config sets no cap: about as many as ten Trotter steps take.
_DEFAULT_CX = 30
# CX a qubit that are tried in turn for a target. Finer steps would save gates, at a training each.
_UNTIL_CX = (10, 18, 30, 50, 80)
# The error has not been seen to fall faster than this power of the number of CX gates.
_STEEPEST = 3
# Past this resonance the circuit's error soon nears that of Trotter steps of as many CX, however
# long the time. `benchmarks.localised` measures both.
_MOST_RESONANCE = 0.15
# A horizon below this share of the time that was trained for is called short.
_SHORT = 0.3
# Steps times qubits. Each takes about a millisecond, and a place in several tables.
_MOST_FIGURES = 10**6
_FORCE = "`backend: {kind: exact, representation: local}`"


class LocalisedChain(Representation):
    """An approximate W·D·W† of short-range gates, for a Hamiltonian or a period.

    It holds for local observables, and only where strong disorder keeps the qubits near their axes.
    """

    @cached_property
    def _chain(self) -> HamiltonianChain | PeriodChain:
        return self._looking_ahead(None)

    def _looking_ahead(self, time: float | None) -> HamiltonianChain | PeriodChain:
        """The chain, prepared for training up to this time, or up to its default time."""
        from vffcli.representations.local.chain import HamiltonianChain
        from vffcli.representations.local.period import PeriodChain

        if self.problem.is_periodic:
            return PeriodChain(self.problem.hamiltonian, self.problem.config.evolution.dt, time)
        return HamiltonianChain(self.problem.hamiltonian, time)

    def _trained(
        self, task: Task, chain: HamiltonianChain | PeriodChain, cap: int
    ) -> Diagonalisation:
        from vffcli.representations.local.period import PeriodChain, train_period
        from vffcli.representations.local.training import train_localised

        if not isinstance(chain, PeriodChain):
            return train_localised(task, chain, cap)
        trained = train_period(task, chain, cap)
        task.trace.record(self.simulator.fit(trained).cost)
        return trained

    @cached_property
    def simulator(self) -> LocalSimulator:
        from vffcli.representations.local.simulator import LocalSimulator

        return LocalSimulator(self.problem, self._chain)

    @property
    def _rival(self) -> str:
        """The baseline, as messages name it."""
        return "repeated periods" if self.problem.is_periodic else "Trotter steps"

    @property
    def _cap(self) -> int:
        """The most CX gates that the circuit may have."""
        cap = self.problem.config.ansatz.max_cx
        return _DEFAULT_CX * self.problem.hamiltonian.qubits if cap is None else cap

    @property
    def _is_named(self) -> bool:
        """Whether the config asks for this representation, which overrides its own doubts."""
        backends = map(self.problem.config.backend_for, get_args(StageName))
        return any(isinstance(one, Exact) and one.representation == self.name for one in backends)

    def refusal(self) -> str | None:
        terms = [pauli for pauli, _ in self.problem.hamiltonian.active]
        if not terms:
            return "it has no terms but the identity"
        if _span(widest := max(terms, key=_span)) > _TERM_SPAN:
            return (
                f"it is no open chain of short-range terms, since {widest.label} spans more than "
                f"{_TERM_SPAN} neighbouring qubits"
            )
        if self.problem.config.evolution.method == "trotter":
            return "the approximate circuit for a localised chain takes `evolution.method: exact`"
        if self._is_named:
            return None
        if not self.registry.general.refusal():
            return "it is small enough for whole matrices"
        if self._chain.resonance > _MOST_RESONANCE:
            return (
                f"it is {self.forecast().structure}, so an approximate circuit is unlikely to "
                f"outlast {self._rival} ({_FORCE} forces a try)"
            )
        return None

    def why_not_preferred(self) -> str | None:
        from vffcli.circuits.ansatz import is_shaped

        ansatz, training = self.problem.config.ansatz, self.problem.config.training
        if not self._is_named and any(one.adapts for one in self.registry.holders()):
            return "it has more structure than that"
        if is_shaped(ansatz) or ansatz.coupling not in (None, "full"):
            return (
                "the approximate circuit lays out its own gates; keep only `max_cx` and `effort` "
                "in `ansatz`"
            )
        if (
            (training.target and not self.problem.until)
            or training.snapshots
            or training.cost != "lhst"
        ):
            return (
                "the approximate circuit is judged qubit by qubit, by estimates; leave "
                "`snapshots` and `cost` out of `training`, and give a `target` only with `until`"
            )
        if training.optimizer in ("lm", "natural"):
            return "a Hessian would be too large here; use `training.optimizer: auto`"
        return None

    def check(self, stage: StageName) -> None:
        if stage == "spectrum":
            self.require_listed_levels()
        if stage == "fastforward":
            self._check_fastforward()

    def forecast(self) -> Forecast:
        qubits, resonance = self.problem.hamiltonian.qubits, self._chain.resonance
        is_localised = resonance <= _MOST_RESONANCE
        words = (
            f"a chain of {qubits:,} qubits that {'looks' if is_localised else 'does not look'} "
            f"localised (its resonance is {resonance:.2g}, and the limit is {_MOST_RESONANCE:g})"
        )
        if self.problem.until:
            least = min(_UNTIL_CX[0] * qubits, self._cap)
            outlook = "an approximate circuit, if one of few enough gates meets the target"
            return Forecast(words, False, self._cap, True, outlook, least)
        outlook = (
            f"an approximate circuit of at most {self._cap:,} CX, which is "
            f"{'likely' if is_localised else 'unlikely'} to follow local observables better at "
            f"long times than {self._rival} of as many CX. It will not meet a tight threshold: "
            "judge it by the horizon that training estimates"
        )
        return Forecast(words, False, self._cap, is_searched=True, outlook=outlook)

    def train(self, task: Task) -> Outcome:
        from vffcli.training.task import Outcome

        if task.start is not None and task.between is None:
            task.trace.warn(
                "the warm start is not used: a localised chain's gates are laid out afresh"
            )
        if self.problem.until:
            return Outcome(self._train_until(task))
        trained = self._trained(task, self._chain, self._cap)
        steps, dt = self.simulator.horizon(trained).step, self.problem.config.evolution.dt
        if max(steps, 1) * dt < _SHORT * self._chain.time:
            cause = f"the chain is not localised, and {self._rival} may serve better"
            if self._chain.resonance <= _MOST_RESONANCE:
                cause = f"the chain is not localised enough for {self._cap:,} CX; raise `max_cx`"
            task.trace.warn(f"the circuit holds only up to t = {steps * dt:.3g}: {cause}")
        elif (cost := self.simulator.fit(trained).cost) > task.threshold:
            task.trace.warn(
                "an approximate circuit seldom meets a tight threshold, so judge this one by its "
                "horizon. For a target that can be met, give `training.target: {until: T}`; to "
                f"accept this circuit, raise `training.threshold` above its cost of {cost:.2g}"
            )
        return Outcome(trained)

    def _train_until(self, task: Task) -> Diagonalisation:
        """Train with ever more CX gates, until the target is met or is out of reach.

        It is out of reach if not even the steepest known fall of the error would meet it in fewer
        CX gates than a rival route has.
        """
        until, qubits = self.problem.until, self.problem.hamiltonian.qubits
        assert until
        chain = self._looking_ahead(until.time)
        limits = (self.problem.config.ansatz.max_cx, task.rival_cx)
        most = min((limit for limit in limits if limit is not None), default=math.inf)
        found: list[tuple[float, Diagonalisation]] = []
        for cap in (caps := sorted({int(min(each * qubits, most)) for each in _UNTIL_CX})):
            trained = self._trained(task, chain, cap)
            found.append((error := self.simulator.error_per_qubit(trained).value, trained))
            hoped = error * (max(cap, 1) / max(caps[-1], 1)) ** _STEEPEST
            if error <= until.error_per_qubit or (task.rival_cx and hoped > until.error_per_qubit):
                break
        return min(found, key=lambda one: one[0])[1]

    def advice(self) -> str | None:
        if _FORCE not in (self.refusal() or ""):
            return None
        if self.problem.is_periodic and self._doubled_resonance() <= _MOST_RESONANCE:
            return (
                "give two periods as the step: together they look localised, as in a time crystal, "
                "where each period flips the qubits"
            )
        return f"force an approximate circuit, though the chain does not look localised: {_FORCE}"

    def _doubled_resonance(self) -> float:
        """The resonance of two periods taken as one."""
        from vffcli.representations.local.period import PeriodChain

        period = self.problem.hamiltonian
        twice = PauliSum(period.qubits, period.terms * 2)
        return PeriodChain(twice, self.problem.config.evolution.dt).resonance

    @property
    def has_quick_trajectory(self) -> bool:
        return False

    def default_steps(self) -> list[int]:
        """About fifty even steps over the time that was trained for, and a few later ones."""
        stride = max(self._chain.time / 50 / self.problem.config.evolution.dt, 1)
        stride = round(stride, -math.floor(math.log10(stride)))
        return [round(stride * k) for k in (*range(1, 51), 70, 100, 150, 200, 300, 500, 1000)]

    def _check_fastforward(self) -> None:
        from vffcli.representations.local.simulator import OBSERVABLE_SPAN

        problem = self.problem
        if not product_string(problem):
            raise InputError(
                "a chain's windows start from product states; give `neel` or a string of 0 1 + -",
                "initial_state",
            )
        if wide := [
            pauli
            for pauli in pauli_strings(problem.observables or ())
            if _span(pauli) > OBSERVABLE_SPAN
        ]:
            raise InputError(
                f"{wide[0].label} does not fit a window of the chain; choose observables on at "
                f"most {OBSERVABLE_SPAN} neighbouring qubits",
                "fastforward.observables",
            )
        steps = (problem.config.fastforward or FastForward()).listed_steps(
            problem.config.evolution.dt
        )
        most = _MOST_FIGURES // problem.hamiltonian.qubits
        if steps is not None and len(steps) > most:
            raise InputError(
                f"each step takes a window for every pair of qubits; list at most {most:,} steps",
                "fastforward.steps",
            )


def _span(pauli: Pauli) -> int:
    return pauli.qubits[-1] - pauli.qubits[0] + 1 if pauli.qubits else 0


REPRESENTATION = LocalisedChain
