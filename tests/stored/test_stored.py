"""Run folders that earlier releases wrote keep working."""

import shutil
from pathlib import Path

import pytest
from qiskit import qasm2

from tests.workflow.folders import read, snapshot

STORED = sorted(Path(__file__).parent.glob("format*/*"))


@pytest.mark.parametrize("stored", STORED, ids=lambda path: f"{path.parent.name}-{path.name}")
def test_a_stored_run_opens_is_reused_exports_and_verifies(vff, stored):
    folder = Path(shutil.copytree(stored, "run"))
    before = snapshot(folder)
    vff("show", folder)
    vff("run", folder / "config.yaml", "--out", folder, "--no-plots")
    for run in sorted(folder.glob("points/*")) or [folder]:
        circuit = qasm2.loads(vff("export", run, "--steps", 10, "--format", "qasm2").stdout)
        assert circuit.count_ops().get("cx", 0) == read(run / "train.json")["cx_count"]
    vff("verify", folder)
    assert snapshot(folder) == before
