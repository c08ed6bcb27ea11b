"""No bundled example ends in a warning, and the pages about them say what they give."""

import pytest

from tests.cli.test_docs import blocks, commands
from vffcli.config.loading import list_examples, read_example

# Examples that take many seconds run with less effort, or on fewer qubits.
CHEAPER = {
    "anderson": ["ansatz.effort=quick", "correlations.times={stop: 15, points: 31}"],
    "chain": ["fastforward.steps=[1, 1000000]"],
    "h2": ["ansatz.effort=quick"],
    "heisenberg": ["ansatz.effort=quick"],
    "kicked": ["fastforward.steps=[1, 10, 1000]"],
    "localised": ["model.qubits=16", "ansatz.max_cx=480", "fastforward.steps=[20, 1000]"],
    "race": ["fastforward.times.points=7"],
    "structure_factor": ["model.qubits=24", "correlations.times={stop: 10, points: 41}"],
}
HOW_TO = {"anderson": "greens_function.md"} | {
    name: f"{name}.md" for name in ("nmr", "phase_estimation", "quench", "structure_factor")
}


@pytest.mark.parametrize("name", [example.name for example in list_examples()])
def test_an_example_runs_without_a_warning(vff, name):
    vff("init", name)
    changes = [word for change in CHEAPER.get(name, ()) for word in ("--set", change)]
    run = ["run", f"{name}.yaml", "--out", f"runs/{name}"]
    assert "warning" not in vff(*run, "--no-plots", *changes).stderr
    if page := HOW_TO.get(name):
        assert commands(page) == [["init", name], run]
        assert all(excerpt in read_example(name).text for excerpt in blocks(page, "yaml"))
        exec("".join(blocks(page, "python")), {})
