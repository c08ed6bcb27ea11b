"""The lines with which `vff fastforward` ends."""

from __future__ import annotations

from collections.abc import Iterator

from vffcli.hamiltonians.labels import is_sparse_label
from vffcli.stages.fastforward.report import FastForwardReport
from vffcli.stages.stage import Document
from vffcli.stages.summaries import Row, horizon_rows, number, racers
from vffcli.training.horizon import describe_step

# As many as fit a screen; fastforward.json has them all.
_MOST_SITES = 6
_MOST_SUMS = 6


def rows(report: Document) -> Iterator[Row]:
    if report["backend"] != "exact":
        yield from _race(report)
    if lengths := report.get("shortest_cx_count"):
        yield "shortest circuits", f"{min(lengths):,} to {max(lengths):,} CX, with the preparation"
    yield "tolerance", number(report["tolerance"])
    yield from horizon_rows(report)
    if report.get("cost_uncertainty"):
        yield from _estimates(report)
    elif spreads := report.get("observable_deviation_uncertainty"):
        yield "noiseless observables", f"estimated on windows, to about {max(spreads):.2g} at worst"


def _estimates(report: Document) -> Iterator[Row]:
    within = [k for k, n in enumerate(report["steps"]) if n <= report["cost_horizon"]] or [0]
    if errors := report["observable_deviation"]:
        k = max(within, key=errors.__getitem__)
        spread = report["observable_deviation_uncertainty"][k]
        until = describe_step(report["steps"][within[-1]], report["dt"])
        yield (
            "error of observables",
            f"{errors[k]:.2g} +/- {spread:.2g} on average, at its worst up to {until}",
        )
    costs = report["site_cost"][within[-1]]
    worst = sorted(range(len(costs)), key=lambda site: -costs[site])[:_MOST_SITES]
    yield "least accurate qubits", ", ".join(map(str, sorted(worst)))
    yield "figures", "estimated on windows of the chain, and not certified"


def _race(report: Document) -> Iterator[Row]:
    """What happened on the device, which the horizons alone do not tell."""
    curves, dt = FastForwardReport.model_validate(report).fidelity_curves(), report["dt"]
    known = {key: list(zip(*curve, strict=True)) for key, curve in curves.items()}
    for key, name in racers(report).items():
        if points := known.get(key):
            ends = dict([points[0], points[-1]])
            text = ", ".join(f"{f:.3g} at {describe_step(n, dt)}" for n, f in ends.items())
            lowest = min(f for _, f in points)
            dip = f", and {lowest:.3g} at its lowest" if lowest < min(ends.values()) - 0.02 else ""
            yield f"{name}'s fidelity", text + dip
    if known.get("vff") and known.get("trotter") and "ahead_from_step" in report:
        first, last = report["ahead_from_step"], min(known[key][-1][0] for key in racers(report))
        behind = f"not clearly at {describe_step(last, dt)}, the last with a fidelity for both"
        yield "VFF is ahead", behind if first is None else f"from {describe_step(first, dt)}"
    for key, methods in (report.get("mitigation") or {}).items():
        yield f"{racers(report)[key]}'s mitigation", ", ".join(methods) or "no method applies"
    # A sum has a scale of its own, so it is not averaged with the Pauli strings.
    strings = [label for label in report["observables"] if is_sparse_label(label)]
    sums = [label for label in report["observables"] if not is_sparse_label(label)]
    groups = {"Pauli observables" if sums else "observables": strings}
    for name, labels in (groups | {label: [label] for label in sums[:_MOST_SUMS]}).items():
        ours, raw = (_mean_error(report, key, labels) for key in ("observables", "raw_observables"))
        if ours:
            before = f" ({raw} before mitigation)" if raw else ""
            yield name, f"{ours} from the exact values on average{before}"


def _mean_error(report: Document, key: str, labels: list[str]) -> str:
    gaps = [
        abs(value - exact)
        for label in (labels if report.get(key) else ())
        for value, exact in zip(report[key][label], report["exact_observables"][label], strict=True)
        if value is not None and exact is not None
    ]
    return f"{sum(gaps) / len(gaps):.2g}" if gaps else ""
