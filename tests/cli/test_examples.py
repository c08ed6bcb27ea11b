"""No bundled example ends in a warning."""

import pytest

from vffcli.config.examples import list_examples

# Examples that take many seconds run with less effort, or on fewer qubits.
CHEAPER = {
    "chain": ["fastforward.steps=[1, 1000000]"],
    "h2": ["ansatz.effort=quick"],
    "heisenberg": ["ansatz.effort=quick"],
    "kicked": ["fastforward.steps=[1, 10, 1000]"],
    "localised": ["model.qubits=16", "ansatz.max_cx=480", "fastforward.steps=[20, 1000]"],
    "race": ["fastforward.times.points=7"],
}


@pytest.mark.parametrize("name", [example.name for example in list_examples()])
def test_an_example_runs_without_a_warning(vff, name):
    vff("init", name)
    changes = [word for change in CHEAPER.get(name, ()) for word in ("--set", change)]
    assert "warning" not in vff("run", f"{name}.yaml", "--no-plots", *changes).stderr
