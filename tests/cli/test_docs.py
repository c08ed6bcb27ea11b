"""The manual's examples work as they are printed, its links lead somewhere, and it is complete."""

import json
import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

from tests.workflow.folders import read
from vffcli.stages.correlations.report import CorrelationsReport, FunctionReport
from vffcli.stages.fastforward.report import FastForwardReport
from vffcli.stages.train.report import TrainReport
from vffcli.store.manifest import Manifest, StageRecord
from vffcli.workflow.running.outcomes import PointSummary

DOCS = Path(__file__).parents[2] / "docs"
PAGES = ["../README.md", *sorted(page.name for page in DOCS.glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (DOCS / page).read_text("utf-8"), re.DOTALL)


def commands(page):
    """The arguments of each `vff` line in the page's shell examples."""
    lines = "".join(blocks(page, "sh")).splitlines()
    return [shlex.split(line, comments=True)[1:] for line in lines if line.startswith("vff ")]


def save_the_tutorials_files():
    page = (DOCS / "tutorial.md").read_text("utf-8")
    for name, text in re.findall(r"Save this as `(.*?)`:\s+```\w+\n(.*?)```", page, re.DOTALL):
        Path(name).write_text(text, "utf-8")


def test_the_tutorial(vff):
    save_the_tutorials_files()
    printed = [vff(*arguments).stdout for arguments in commands("tutorial.md")]
    exec("".join(blocks("tutorial.md", "python")), {})

    # Numbers may depend on the processor, but each quoted line must begin as a printed one does.
    names = {re.split(r"\s\s+", line.strip())[0] for line in "".join(printed).splitlines()}
    _, inspected, *summaries = blocks("tutorial.md", "text")
    assert inspected in printed[0]
    assert {
        re.split(r"\s\s+", line.strip())[0] for line in "".join(summaries).splitlines()
    } <= names

    race = read("runs/spins/fastforward.json")
    vff_fidelity, trotter_fidelity = (race["state_fidelity"][key] for key in ("vff", "trotter"))
    assert trotter_fidelity[0] > max(vff_fidelity)
    assert min(vff_fidelity) > 0.7 > 0.3 > trotter_fidelity[-1]
    assert Path("runs/spins/race.png").is_file()


def test_the_readmes_commands(vff):
    for arguments in commands("../README.md"):
        vff(*arguments)
    assert Path("circuit.qasm").read_text("utf-8").startswith("OPENQASM 3")


def test_the_exports(vff):
    vff("init", "xy")
    vff("train", "xy.yaml", "--out", "RUN", "--no-plots")
    for arguments in commands("export.md"):
        vff(*arguments)
    assert Path("c.qasm2").read_text("utf-8").startswith("OPENQASM 2")


# The examples of these pages are slow, or are run by a test of their own.
SHORTENED = {
    "devices.md": ["run", "--dry-run"],
    "localised.md": ["validate"],
    "commands.md": ["validate"],
    "tutorial.md": ["validate"],
    "quench.md": ["validate"],
    "structure_factor.md": ["validate"],
}


@pytest.mark.parametrize(
    ("page", "example"),
    [
        pytest.param(page, example, id=f"{page}-{index}")
        for page in PAGES
        for index, example in enumerate(blocks(page, "yaml"))
        if "model:" in example
    ],
)
def test_a_config_example_runs(vff, page, example):
    save_the_tutorials_files()
    Path("example.yaml").write_text(example, "utf-8")
    vff(*SHORTENED.get(page, ["run", "--no-plots"]), "example.yaml")


def test_the_readme_lists_every_page():
    readme = (DOCS / "../README.md").read_text("utf-8")
    assert set(re.findall(r"^\| \[.*?\]\(docs/(.*?)\)", readme, re.MULTILINE)) == set(PAGES[1:])


@pytest.mark.parametrize("page", PAGES)
def test_links_lead_to_a_file_and_a_heading(page):
    for link in re.findall(r"\]\((?!https:)([^)]+)\)", (DOCS / page).read_text("utf-8")):
        file, _, anchor = link.partition("#")
        target = (DOCS / page).parent / file if file else DOCS / page
        assert target.is_file(), link
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.MULTILINE)
            assert anchor in {re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings}


def test_every_config_key_is_documented(vff):
    schema = json.loads(vff("schema").stdout)
    keys = {key for part in (schema, *schema["$defs"].values()) for key in part["properties"]}
    manual = " ".join((DOCS / page).read_text("utf-8") for page in PAGES)
    assert [key for key in keys if not re.search(rf"`{key}`|\b{key}:", manual)] == []


def test_the_python_examples(vff):
    exec("".join(blocks("python.md", "python")), {})
    vff("fastforward", "runs/mine", "--no-plots")


def test_the_floquet_page(vff):
    exec("".join(blocks("floquet.md", "python")), {})
    for arguments in commands("floquet.md"):
        fewer = ["--set", "fastforward.steps=[1, 2, 199, 200, 999, 1000]", "--no-plots"]
        vff(*arguments, *fewer * (arguments[0] == "run"))
    race = read("runs/kicked/fastforward.json")
    for spin, periods in zip(race["observables"]["Z0"], race["steps"], strict=True):
        assert spin * (-1) ** periods > 0.75
    assert race["state_fidelity"]["trotter"][2] < 0.1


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
    "model",
    [
        TrainReport,
        FastForwardReport,
        CorrelationsReport,
        FunctionReport,
        PointSummary,
        Manifest,
        StageRecord,
    ],
)
def test_every_stored_field_is_documented(model):
    page = (DOCS / "runs.md").read_text("utf-8")
    assert [name for name in model.model_fields if f"`{name}`" not in page] == []
