"""A quick version of each of the paper's experiments, and the page that is made from them."""

import re
from pathlib import Path

import pytest

from benchmarks.paper import CONFIGS, publish
from benchmarks.paper_runs import Runs
from tests.workflow.folders import read

STEPS = "fastforward.steps=[1, 10, 100]"
QUICK = {
    "ferromagnet": [STEPS, "sweep=[{model.jz: [-1]}, {model.jx: [-2], model.jy: [-2]}]"],
    "heisenberg": [STEPS, "training.threshold=1e-8"],
    "hubbard": [STEPS, "training.threshold=1e-8"],
    "hubbard_shots": [STEPS, "training.threshold=1e-4", "sweep=[{model.u: [0, 0.01]}]"],
    "hubbard_spectra": ["sweep=[{model.u: [0.2, 1], spectrum.max_steps: [500, 1000]}]"],
    "one_qubit": ["tomography.steps=[1, 25, 150]", "grid.seed=[0]"],
    "xy": [STEPS, "training.optimizer=lm"],
    "xy_long_step": [STEPS, "training.optimizer=lm"],
    "xy_spectrum": ["spectrum.max_steps=100", "spectrum.increment=1"],
}


def test_every_experiment_runs_and_the_page_is_filled(vff):
    assert sorted(QUICK) == [config.stem for config in CONFIGS]
    for config in CONFIGS:
        flags = [part for value in QUICK[config.stem] for part in ("--set", value)]
        code = 3 if config.stem == "one_qubit" else 0
        vff("run", config, "--out", f"runs/{config.stem}", "--no-plots", *flags, code=code)
    for name, count in (("hubbard", 11), ("heisenberg", 21)):
        costs = [point["cost"] for point in read(f"runs/{name}/sweep.json")["points"]]
        assert len(costs) == count
        assert max(costs) <= 1e-8

    publish(Runs(Path("runs")), Path("docs"))
    page = Path("docs/paper.md").read_text("utf-8")
    assert "| all | 21 of 21 |" in page
    pictures = re.findall(r"]\((paper/\w+\.png)\)", page)
    assert sorted(pictures) == sorted(f"paper/{path.name}" for path in Path("docs/paper").iterdir())
    (trotter,) = re.findall(r"N = 25 \| 0.586 \| ([\d.]+)", page)
    # A depolarizing gate for each step, and one each to prepare and to measure; then the readout.
    assert float(trotter) == pytest.approx(0.25 + 0.75 * 0.971**27 * 0.99, abs=0.02)
