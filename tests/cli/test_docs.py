"""The examples in the pages on commands and clusters run as they are printed."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

from tests.workflow.folders import read
from vffcli.stages.reports import FastForwardReport, TrainReport
from vffcli.store.manifest import Manifest, StageRecord
from vffcli.workflow.outcomes import PointSummary

DOCS = Path(__file__).parents[2] / "docs"


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (DOCS / page).read_text("utf-8"), re.DOTALL)


def test_the_python_example(capsys):
    (example,) = blocks("commands.md", "python")
    exec(example, {})
    assert float(capsys.readouterr().out.split()[0]) <= 1e-10


def test_the_sweep_example(vff):
    Path("sweep.yaml").write_text(blocks("commands.md", "yaml")[0])
    vff("train", "sweep.yaml", "--out", "run", "--no-plots")
    assert len(read("run/sweep.json")["points"]) == 3


@pytest.mark.parametrize(
    ("index", "example", "folder"), [(0, "hubbard", "long"), (1, "grid", "grid/points/005")]
)
def test_the_batch_scripts(vff, index, example, folder):
    vff("init", example)
    Path(".venv/bin").mkdir(parents=True)
    Path(".venv/bin/activate").write_text(f'PATH="{Path(sys.executable).parent}:$PATH"\n')
    Path("job.sh").write_text(blocks("clusters.md", "bash")[index])
    slurm = {"SLURM_ARRAY_TASK_ID": "5", "SLURM_CPUS_PER_TASK": "1"}
    subprocess.run(["bash", "job.sh"], env=os.environ | slurm, check=True, timeout=600)
    assert read(f"runs/{folder}/train.json")["converged"]
    assert read(f"runs/{folder}/manifest.json")["host"]["cores"] == 1


@pytest.mark.parametrize(
    "model", [TrainReport, FastForwardReport, PointSummary, Manifest, StageRecord]
)
def test_every_stored_field_is_documented(model):
    page = (DOCS / "runs.md").read_text("utf-8")
    assert [name for name in model.model_fields if f"`{name}`" not in page] == []
