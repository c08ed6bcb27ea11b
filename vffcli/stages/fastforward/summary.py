"""The lines with which `vff fastforward` ends."""

from __future__ import annotations

from collections.abc import Iterator

from vffcli.hamiltonians.labels import is_sparse_label
from vffcli.stages.clock import Clock
from vffcli.stages.fastforward.report import FastForwardReport
from vffcli.stages.stage import Document
from vffcli.stages.summaries import Row, against_steps, fidelity, horizon_details, racers

# As many as fit a screen; fastforward.json has them all.
_MOST_SITES = 6
_MOST_SUMS = 6
# An observable that is this near its exact value differs from it by rounding alone.
_ROUNDING = 1e-9


def rows(report: Document) -> Iterator[Row]:
    clock, steps = Clock.of(report), report["steps"]
    span = f"{len(steps):,}, from {clock.moment(steps[0])} to {clock.moment(steps[-1])}"
    yield "times", span if len(steps) > 1 else f"only {clock.moment(steps[0])}"
    is_estimate = bool(report.get("cost_uncertainty"))
    if report["backend"] != "exact" or not is_estimate:
        yield from _fidelities(report)
        yield from _observables(report)
    if lengths := report.get("shortest_cx_count"):
        yield "shortest circuits", f"{min(lengths):,} to {max(lengths):,} CX, with the preparation"
    if is_estimate:
        yield from _estimates(report)
    elif spreads := report.get("observable_deviation_uncertainty"):
        yield "noiseless observables", f"estimated on windows, to about {max(spreads):.2g} at worst"
    if report.get("average_fidelity_uncertainty"):
        last = f"{fidelity(report['average_fidelity'][-1])} at {clock.moment(steps[-1])}"
        yield "noiseless average fidelity", f"{last}, estimated on patches and not certified"
    if (best := report.get("best_trotter_cx_count")) is not None:
        end = clock.moment(report["until"] / clock.dt)
        yield "best Trotter circuit", f"{best:,} CX up to {end}; it was not run here"
    yield from horizon_details(report)


def _estimates(report: Document) -> Iterator[Row]:
    within = [k for k, n in enumerate(report["steps"]) if n <= report["cost_horizon"]] or [0]
    if errors := report["observable_deviation"]:
        k = max(within, key=errors.__getitem__)
        spread = report["observable_deviation_uncertainty"][k]
        until = Clock.of(report).moment(report["steps"][within[-1]])
        yield (
            "error of observables",
            f"{errors[k]:.2g} +/- {spread:.2g} on average, at its worst up to {until}",
        )
    costs = report["site_cost"][within[-1]]
    worst = sorted(range(len(costs)), key=lambda site: -costs[site])[:_MOST_SITES]
    yield "least accurate qubits", ", ".join(map(str, sorted(worst)))
    yield "figures", "estimated on windows of the chain, and not certified"


def _fidelities(report: Document) -> Iterator[Row]:
    """Each method's fidelity with the exact state: at the end, and under noise at the start too."""
    curves, clock = FastForwardReport.model_validate(report).fidelity_curves(), Clock.of(report)
    known = {key: list(zip(*curve, strict=True)) for key, curve in curves.items()}
    is_sampled = report["backend"] != "exact"
    for key, name in racers(report).items():
        is_trivial = key == "trotter" and clock.is_periodic and not is_sampled
        if (points := known.get(key)) and not is_trivial:
            ends = dict([points[0], points[-1]] if is_sampled else points[-1:])
            text = ", ".join(f"{fidelity(f)} at {clock.moment(n)}" for n, f in ends.items())
            lowest = min(f for _, f in points)
            if lowest < min(ends.values()) - 0.02:
                text += f", and {lowest:.3g} at its lowest"
            if key == "trotter" and (not is_sampled or against_steps(report)):
                text += f", with steps of dt = {clock.dt:.6g}"
            yield f"{name}'s fidelity", text
    if is_sampled and known.get("vff") and known.get("trotter") and "ahead_from_step" in report:
        first, last = report["ahead_from_step"], min(known[key][-1][0] for key in racers(report))
        behind = f"not clearly at {clock.moment(last)}, the last with a fidelity for both"
        lead = behind if first is None else f"from {clock.moment(first)} on"
        yield "VFF is ahead", lead + against_steps(report)


def _observables(report: Document) -> Iterator[Row]:
    for key, methods in (report.get("mitigation") or {}).items():
        yield f"{racers(report)[key]}'s mitigation", ", ".join(methods) or "no method applies"
    # A sum has a scale of its own, so it is not averaged with the Pauli strings.
    strings = [label for label in report["observables"] if is_sparse_label(label)]
    sums = [label for label in report["observables"] if not is_sparse_label(label)]
    groups = {"Pauli observables" if sums else "observables": strings}
    for name, labels in (groups | {label: [label] for label in sums[:_MOST_SUMS]}).items():
        ours, raw = (_mean_error(report, key, labels) for key in ("observables", "raw_observables"))
        if ours is not None and ours < _ROUNDING and report["backend"] == "exact":
            yield name, "equal to the exact values, within rounding"
        elif ours is not None:
            before = "" if raw is None else f" ({raw:.2g} before mitigation)"
            yield name, f"{ours:.2g} from the exact values on average{before}"


def _mean_error(report: Document, key: str, labels: list[str]) -> float | None:
    gaps = [
        abs(value - exact)
        for label in (labels if report.get(key) else ())
        for value, exact in zip(report[key][label], report["exact_observables"][label], strict=True)
        if value is not None and exact is not None
    ]
    return sum(gaps) / len(gaps) if gaps else None
