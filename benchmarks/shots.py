"""Training from counts: the shots that it takes, and what it reaches under noise.

Run `python -m benchmarks.shots [seeds] [methods] [noisy_qubit] [trapped_ions]`.
"""

import statistics
import time
from dataclasses import dataclass, field

import numpy as np

from benchmarks.tables import one_core_each, print_chosen, spread
from vffcli.config.loading import problem_from
from vffcli.monitor import Journal, Monitor
from vffcli.stages.fastforward.compute import fastforward
from vffcli.stages.tomography.compute import tomography
from vffcli.stages.train.compute import train

SEEDS = range(5)
COST = 1e-4
LAYERED = {"kind": "layered", "layers": 3, "diagonal": 2}
# The paper gives no learning rate. This one is near the highest at which descent is stable.
PAPER = {"optimizer": "gd", "learning_rate": 3, "max_iterations": 1500}


def hubbard(seed, ansatz=None, **training):
    return {
        "seed": seed,
        "model": {"kind": "hubbard", "u": 0.3},
        "ansatz": ansatz or {},
        "training": {"threshold": COST, **training},
        "backend": {"kind": "aer", "shots": 10**5},
    }


def seeds():
    yield "Seed", "True cost", "Measured", "Upper bound", "Iterations", "Shots", "CX", "Seconds"
    with one_core_each() as pool:
        for seed, (report, _, seconds) in enumerate(pool.map(_train, map(hubbard, SEEDS))):
            costs = report.cost, report.measured_cost, report.measured_cost_upper_bound
            spent = report.iterations, f"{report.shots_used:.1e}", report.cx_count
            yield seed, *(f"{cost:.1e}" for cost in costs), *spent, f"{seconds:.0f}"


def methods():
    yield "Optimizer", "True cost reached", "Median shots until then", "Median shots in all"
    with one_core_each() as pool:
        for name, training in {"default": {}, "the paper's": PAPER}.items():
            runs = list(pool.map(_train, [hubbard(seed, LAYERED, **training) for seed in SEEDS]))
            # A run that never gets there counts with the shots that it had used by its end.
            until = [min(shots, report.shots_used) for report, shots, _ in runs]
            reached = sum(np.isfinite(shots) for _, shots, _ in runs)
            yield (
                name,
                f"{reached} of {len(runs)}",
                f"{'> ' * int(reached <= len(runs) / 2)}{statistics.median(until):.1e}",
                f"{statistics.median(report.shots_used for report, _, _ in runs):.1e}",
            )


def noisy_qubit():
    yield "Seeds", "Measured cost", "Measured ÷ true", "VFF's fidelity at 150", "Trotter's", "R"
    with one_core_each() as pool:
        reports, channels = zip(*pool.map(_one_qubit, range(20)), strict=True)
    yield (
        len(reports),
        spread([report.measured_cost for report in reports], ".3f"),
        spread([report.measured_cost / report.cost for report in reports], ".0e"),
        *(
            spread([one.entanglement_fidelity[name][-1] for one in channels], ".3f")
            for name in ("vff", "trotter")
        ),
        f"≥ {min(one.fast_forward_ratio for one in channels):.0f}",
    )


def trapped_ions():
    yield "Method", "CX", "Horizon", "Fidelity at the horizon"
    noise = {"kind": "trapped_ion", "scale": 0.2}
    problem = problem_from(
        {
            "model": {"kind": "xy", "qubits": 5},
            "training": {"threshold": 1e-10},
            "initial_state": "random",
            "fastforward": {
                "steps": [*range(1, 100), *(10**k for k in range(2, 7))],
                "tolerance": 0.2,
                "compare": ["trotter", "qaqc"],
                "backend": {"kind": "aer", "noise": noise},
            },
        }
    )
    race = fastforward(problem, train(problem)).report
    for name, cx_count, horizon in (
        ("vff", race.cx_count, race.horizon),
        ("trotter", f"{race.trotter_cx_count[0]} a step", race.trotter_horizon),
        ("qaqc", f"{race.qaqc_cx_count[0]} a step", race.qaqc_horizon),
    ):
        fidelity = race.state_fidelity[name][race.steps.index(horizon)]
        yield name, cx_count, f"{'≥ ' * (horizon == race.steps[-1])}{horizon:,}", f"{fidelity:.3f}"


@dataclass
class _Ledger(Journal):
    """Notes the shots spent by the end of each iteration."""

    shots: int = 0
    by_iteration: dict = field(default_factory=dict)

    def recall(self, label, compute, *_):
        found = compute(None)
        self.shots += sum(int(counts.sum()) for counts in found.values())
        return found

    def reached(self, iteration):
        self.by_iteration[iteration] = self.shots


def _train(config):
    """The report, the shots until the true cost first fell to `COST`, and the time."""
    ledger, began = _Ledger(), time.process_time()
    result = train(problem_from(config), monitor=Monitor(journal=ledger))
    assert ledger.shots == result.report.shots_used
    passed = result.arrays["history_iteration"][result.arrays["history_cost"] <= COST]
    until = ledger.by_iteration.get(int(passed[0]), 0) if len(passed) else np.inf
    return result.report, until, time.process_time() - began


def _one_qubit(seed):
    def device(**rates):
        return {"kind": "aer", "shots": 10**4, "noise": {"kind": "depolarizing", **rates}}

    problem = problem_from(
        {
            "seed": seed,
            "model": {"kind": "single_qubit"},
            "evolution": {"dt": 0.5},
            "ansatz": {"kind": "zx"},
            "backend": device(one_qubit=0.01, two_qubit=0.02, readout=0.02),
            "tomography": {"steps": {"stop": 150, "every": 5}, "backend": device(one_qubit=0.01)},
        }
    )
    trained = train(problem)
    return trained.report, tomography(problem, trained).report


if __name__ == "__main__":
    print_chosen(seeds, methods, noisy_qubit, trapped_ions)
