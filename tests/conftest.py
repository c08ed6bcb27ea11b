import os

import pytest
import yaml
from typer.testing import CliRunner

from vffcli.cli.app import app

# A script that a test starts competes with the other tests for the cores.
for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ.setdefault(variable, "1")


@pytest.fixture
def vff(tmp_path, monkeypatch):
    """Run the command in this process, in an empty working directory, expecting an exit code."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments, code=0):
        result = CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)
        assert code is None or result.exit_code == code, result.output
        return result

    return run


@pytest.fixture
def config(tmp_path):
    """Write a config that trains in a moment, with these sections added or replaced."""

    def write(file="case.yaml", **sections):
        quick = {
            "model": {"kind": "hubbard", "u": 0.1},
            "ansatz": {"kind": "layered", "layers": 3, "diagonal": 2},
        }
        path = tmp_path / file
        path.write_text(yaml.safe_dump(quick | sections, sort_keys=False), encoding="utf-8")
        return path

    return write
