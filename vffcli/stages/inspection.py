"""Whether a Hamiltonian can be fast-forwarded, told from its terms before any training."""

from __future__ import annotations

from dataclasses import replace

from vffcli import bounds
from vffcli.circuits.ansatz import is_shaped
from vffcli.circuits.trotter import baseline
from vffcli.config.backends import Exact
from vffcli.config.problem import Problem, without_until
from vffcli.errors import InputError
from vffcli.representations.protocol import Forecast
from vffcli.representations.registry import ASK_INSPECT, registry_of
from vffcli.stages.checks import check
from vffcli.stages.reports import Record, baseline_name
from vffcli.stages.train.coupling import routed_forecast
from vffcli.stages.train.threshold import find_threshold, trotter_error
from vffcli.training.horizon import TOLERANCE

_CONSTRUCTED = "`vff train` will construct one circuit that holds at all times"
_SEARCHED = (
    "`vff train` will find one circuit of fixed depth. The lower `training.threshold` is, the "
    "longer it holds, and a `training.target` makes sure of a given time"
)
_UNTIL = (
    "`vff train` will try the routes that may be shortest, and keep the circuit of the fewest CX "
    "gates that meets the target"
)
_GROWS = ". Its gates are the same at every time up to that one, but a later time takes more"


class InspectionUntil(Record):
    """What training up to a time would come to."""

    time: float
    error_per_qubit: float
    solvable: bool  # Whether the target will be met.
    representation: str | None  # The likely one; None if training would be refused.
    cx_count: int | None
    best_trotter_cx_count: int | None


class Inspection(Record):
    """What `vff inspect --json` prints."""

    qubits: int
    terms: int
    solvable: bool  # Whether a tight threshold will be met.
    is_approximate: bool  # Whether training aims at an approximate circuit instead.
    structure: str
    representation: str | None  # The one that would train; None if training would be refused.
    cx_count: int | None  # The likely size of the circuit.
    trotter_cx_count: int  # Of one step.
    break_even_steps: int | None
    advice: str
    reasons: list[str]  # Where training would be refused: why each route does not serve.
    until: InspectionUntil | None = None
    is_periodic: bool = False  # Whether the step is a period, and `terms` counts its rotations.


def inspect(problem: Problem) -> Inspection:
    """The outlook for all times, and beside it that up to the config's `until`."""
    if (until := problem.until) is None:
        return _for_all_times(problem)
    found, registry = _for_all_times(without_until(problem)), registry_of(problem)
    name, forecast = None, Forecast("", False, None)
    try:
        check(problem, ["train"])
    except InputError as error:
        advice = error.reason
    else:
        sure = (one for one in registry.routes if one.forecast().solvable)
        route = next(sure, registry.trainer)
        name, forecast = route.name, route.forecast()
        advice = _UNTIL if route.diagonalises else _UNTIL + _GROWS
        if not forecast.solvable:
            advice = "`vff train` will run, but is not likely to meet the target"
        elif route is not (first := registry.trainer):
            least = first.forecast().least_cx
            advice += (
                f". It first tries `{first.name}`, which may need "
                f"{f'as few as {least:,}' if least else 'fewer'} CX gates, but is not sure to meet "
                "the target"
            )
    outlook = InspectionUntil(
        time=until.time,
        error_per_qubit=until.error_per_qubit,
        solvable=forecast.solvable,
        representation=name,
        cx_count=forecast.cx_count,
        best_trotter_cx_count=registry.best_trotter_cx_count(),
    )
    return found.model_copy(update={"until": outlook, "advice": _sentence(advice), "reasons": []})


def _for_all_times(problem: Problem) -> Inspection:
    config = problem.config
    is_sampled = not isinstance(config.backend_for("train"), Exact)
    if is_sampled:
        # Counts cannot use a structure, and the question is what H allows.
        training, evolution = (
            config.training.filled(backend=Exact()),
            config.evolution.filled(method="floquet" if problem.is_periodic else "exact"),
        )
        problem = replace(problem, config=config.filled(training=training, evolution=evolution))
    hamiltonian, registry = problem.hamiltonian, registry_of(problem)
    trotter = baseline(problem)
    try:
        check(problem, ["train"])
        trainer = registry.trainer
        name, forecast = trainer.name, routed_forecast(problem, trainer.forecast())
    except InputError as error:
        holder = next(registry.holders(), None)
        words = holder.forecast().structure if holder else "none that gives a fixed-depth circuit"
        name, forecast, advice = None, Forecast(words, False, None), error.reason
        if problem.is_periodic and not holder and not config.training.one_state:
            # The error repeats the `reasons`, which are listed apart here.
            advice = f"no fixed-depth circuit is known for this period. {registry.advice()}"
        advice = advice.replace(ASK_INSPECT, "")
    even = None if forecast.cx_count is None else trotter.break_even(forecast.cx_count)
    if even is not None and not _will_hold(problem, forecast, even):
        even = None
    if forecast.solvable:
        advice = _SEARCHED if forecast.is_searched else _CONSTRUCTED
        if forecast.outlook:
            advice += f". {forecast.outlook}"
        elif even is not None:
            rival = baseline_name(problem.is_periodic)
            advice += f". It has fewer CX gates than {rival} from about step {even:,} on"
    elif forecast.outlook:
        advice = f"`vff train` will find {forecast.outlook}"
    elif name:
        passed_over = (one for one in registry.holders() if one is not trainer)
        cause = next(
            filter(None, (one.why_not_preferred() for one in (trainer, *passed_over))), None
        )
        advice = "`vff train` will run, but is not likely to meet a tight threshold"
        advice += f", as {cause}" if cause and _is_restricted(problem) else f". {registry.advice()}"
        if config.training.max_iterations is not None:
            advice += ". `training.max_iterations` also rules out the synthesis of a long circuit"
    if is_sampled:
        advice += (
            ". This is with `training: {backend: {kind: exact}}`; the config trains from counts"
        )
    return Inspection(
        qubits=hamiltonian.qubits,
        terms=len(hamiltonian.terms),
        solvable=forecast.solvable,
        is_approximate=not forecast.solvable and forecast.outlook is not None,
        structure=forecast.structure,
        representation=name,
        cx_count=forecast.cx_count,
        trotter_cx_count=trotter.counts(1).cx,
        break_even_steps=even,
        advice=_sentence(advice),
        is_periodic=problem.is_periodic,
        reasons=[] if next(registry.holders(), None) else registry.reasons(),
    )


def _will_hold(problem: Problem, forecast: Forecast, steps: int) -> bool:
    """Whether the horizon will reach so far, by the bound on the fidelity of a converged run."""
    training, qubits = problem.config.training, problem.hamiltonian.qubits
    if not forecast.solvable or not registry_of(problem).trainer.diagonalises:
        return False
    if (until := problem.until) and forecast.is_searched:
        return steps <= until.steps and qubits * until.error_per_qubit <= TOLERANCE
    if (
        (target := problem.step_target)
        and steps <= target.steps
        and 1 - target.fidelity <= TOLERANCE
    ):
        return True
    cost = find_threshold(problem) if forecast.is_searched else 0.0
    if training.cost != "lhst":
        cost /= qubits
    fidelity = bounds.fidelity_bound(cost, qubits, trotter_error(problem), steps)
    return fidelity is not None and 1 - fidelity <= TOLERANCE


def _sentence(text: str) -> str:
    return f"{text[0].upper()}{text[1:].rstrip('.')}."


def _is_restricted(problem: Problem) -> bool:
    ansatz = problem.config.ansatz
    return is_shaped(ansatz) or ansatz.max_cx is not None or ansatz.coupling is not None
