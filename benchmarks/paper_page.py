"""The page that sets the paper's figures of merit beside ours, as read from the runs."""

from __future__ import annotations

from pathlib import Path
from string import Template

from benchmarks.paper_runs import Runs
from benchmarks.tables import spread

_TEMPLATE = Path(__file__).with_name("paper_template.md")

Rows = list[tuple[str, str, str]]


def write_page(runs: Runs) -> str:
    tables = {
        "hubbard": _hubbard(runs),
        "heisenberg": _heisenberg(runs),
        "one_qubit": _one_qubit(runs),
        "spectra": _spectra(runs),
    }
    filled = {name: _table(("Figure of merit", "Paper", "Ours"), r) for name, r in tables.items()}
    template = Template(_TEMPLATE.read_text(encoding="utf-8"))
    return template.substitute(filled | _xy_tables(runs))


def _xy_tables(runs: Runs) -> dict[str, str]:
    names = ("xy", "xy_long_step")
    steps = (f"Ours, dt = {runs.result(name, 'fastforward').report.dt:g}" for name in names)
    short, long = (_xy(runs, name) for name in names)
    rows = [(*first, second[-1]) for first, second in zip(short, long, strict=True)]
    snapshots = [row for name in names for row in _snapshots(runs, name)]
    heading = ("dt", "Snapshot's cost", "Iteration", "Σ\\|Δ\\|", "Horizon", "R")
    return {
        "xy": _table(("Figure of merit", "Paper", *steps), rows),
        "snapshots": _table(heading, snapshots),
    }


def _xy(runs: Runs, name: str) -> Rows:
    trained, race = runs.result(name, "train").report, runs.result(name, "fastforward").report
    pairs = list(zip(trained.snapshots, race.snapshots, strict=True))
    kept, raced = min(pairs, key=lambda pair: abs(pair[0].mark - 1e-3))
    winning = [snapshot.cost for snapshot in race.snapshots if snapshot.fast_forward_ratio >= 1]
    ratio = f"{'≥ ' * race.horizon_is_lower_bound}{race.fast_forward_ratio:,.0f}"
    return [
        (f"R at a cost of {kept.mark:g}", "about 30", f"{raced.fast_forward_ratio:.3g}"),
        ("Summed eigenvalue error there", "under 0.1", f"{kept.eigenvalue_error:.2g}"),
        (
            "Highest snapshot's cost with R ≥ 1",
            "about 0.04",
            f"{max(winning):.0e}" if winning else "none",
        ),
        (f"R at the end, at a cost of {trained.cost:.0e}", "", ratio),
        (
            "Horizons of QAQC and Trotter",
            "QAQC's is longer",
            f"{race.qaqc_horizon} and {race.trotter_horizon} steps",
        ),
    ]


def _snapshots(runs: Runs, name: str) -> list[tuple[str, ...]]:
    trained, race = runs.result(name, "train").report, runs.result(name, "fastforward").report
    return [
        (
            f"{race.dt:g}",
            f"{kept.cost:.1e}",
            f"{kept.iteration:,}",
            f"{kept.eigenvalue_error:.2g}",
            _horizon(raced, "horizon"),
            f"{raced.fast_forward_ratio:.3g}",
        )
        for kept, raced in zip(trained.snapshots, race.snapshots, strict=True)
    ]


def _hubbard(runs: Runs) -> Rows:
    shots = runs.reports("hubbard_shots", "train")
    exact = _sweep(runs, "hubbard", "exact costs", "about 30")
    return [
        *exact,
        *_sweep(runs, "hubbard_shots", "10⁶ shots", "about 30"),
        ("True costs from 10⁶ shots", "", spread([report.cost for report in shots], ".0e")),
        ("Shots for the whole sweep", "", f"{sum(report.shots_used for report in shots):.1e}"),
        ("Two-qubit gates", "7", f"{shots[-1].cx_count} CX"),
    ]


def _heisenberg(runs: Runs) -> Rows:
    trained = runs.reports("heisenberg", "train")
    return [
        *_sweep(runs, "heisenberg", "three legs", "70 to 100"),
        *_sweep(runs, "ferromagnet", "ferromagnet", "similar"),
        ("Two-qubit gates", "40", f"{trained[-1].cx_count} CX"),
        ("Trotter error of the last point's step", "", f"{trained[-1].trotter_error:.2f}"),
    ]


def _sweep(runs: Runs, name: str, label: str, steps: str) -> Rows:
    trained, forwarded = runs.reports(name, "train"), runs.reports(name, "fastforward")
    reached = f"{sum(report.converged for report in trained)} of {len(trained)}"
    shortest, true = (
        min(forwarded, key=lambda report: getattr(report, field))
        for field in ("cost_horizon", "horizon")
    )
    return [
        (f"Points that reach 10⁻⁶, {label}", "all", reached),
        (
            f"Fewest steps under a cost of 0.01, {label}",
            steps,
            _horizon(shortest, "cost_horizon"),
        ),
        (f"The same against the true evolution, {label}", "", _horizon(true, "horizon")),
    ]


def _one_qubit(runs: Runs) -> Rows:
    trained, best = runs.reports("one_qubit", "train"), runs.best_tomography().report
    vff, trotter = (
        dict(zip(best.steps, best.entanglement_fidelity[name], strict=True))
        for name in ("vff", "trotter")
    )
    ratio = f"{'≥ ' * best.fast_forward_ratio_is_lower_bound}{best.fast_forward_ratio:.1f}"
    return [
        ("Measured cost", "about 0.1", spread([report.measured_cost for report in trained], ".3f")),
        ("True cost", "100 times lower", spread([report.cost for report in trained], ".0e")),
        (f"VFF's lowest fidelity, to N = {best.steps[-1]}", "0.7", f"{min(vff.values()):.3f}"),
        ("Trotter's fidelity at N = 25", "0.586", f"{trotter[25]:.3f}"),
        ("R at an infidelity of 0.3", "≥ 6", ratio),
    ]


def _spectra(runs: Runs) -> Rows:
    rows = []
    for steps, points in runs.spectra_by_length().items():
        reports = [point.result.report for point in points]
        worst = max(report.exact_deviation for report in reports)
        found = f"width {reports[0].resolution:.2g}; energies within {worst:.0e}"
        rows.append((f"Hubbard, {steps:,g} steps", "peaks narrow as 1/T", found))
    xy = runs.result("xy_spectrum", "spectrum").report
    levels = zip(xy.energies, xy.multiplicities, strict=True)
    listed = ", ".join(f"{abs(energy):.3f} ({count})" for energy, count in levels if energy > -0.1)
    return [
        *rows,
        ("XY levels from 0 up (multiplicity)", "2 has twice the weight of 1.4", listed),
        ("XY, farthest from an exact level", "", f"{xy.exact_deviation:.0e}"),
    ]


def _horizon(report: object, field: str) -> str:
    return f"{'≥ ' * getattr(report, f'{field}_is_lower_bound')}{getattr(report, field):,}"


def _table(heading: tuple[str, ...], rows: list) -> str:
    lines = [heading, ("---",) * len(heading), *rows]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)
