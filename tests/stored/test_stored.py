"""Run folders that earlier releases wrote keep working."""

import shutil
from pathlib import Path

import pytest
from qiskit import qasm2

from tests.stored.generate import KINDS
from tests.workflow.folders import read, snapshot

FORMATS = sorted(Path(__file__).parent.glob("format*"))


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("root", FORMATS, ids=lambda root: root.name)
def test_a_stored_run_opens_exports_and_verifies(vff, root, kind):
    folder = Path(shutil.copytree(root / kind, "run"))
    before = snapshot(folder)
    vff("run", folder / "config.yaml", "--out", folder, "--no-plots")
    for run in sorted(folder.glob("points/*")) or [folder]:
        circuit = qasm2.loads(vff("export", run, "--steps", 10, "--format", "qasm2").stdout)
        assert circuit.count_ops().get("cx", 0) == read(run / "train.json")["cx_count"]
    vff("verify", folder)
    assert snapshot(folder) == before
