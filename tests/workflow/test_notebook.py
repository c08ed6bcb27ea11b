from pathlib import Path

import pytest

import vffcli
from tests.workflow.folders import read


def test_the_functions_give_what_the_commands_store(vff, config):
    case = config(fastforward={"steps": [1, 10]}, tomography={"steps": [1]}, spectrum={})
    problem = vffcli.load_config(case, {"model.u": 0.3})
    trained = vffcli.train(problem)
    found = {"train": trained}
    for stage in ("fastforward", "tomography", "spectrum"):
        found[stage] = getattr(vffcli, stage)(problem, trained)
    assert list(Path().iterdir()) == [Path(case.name)]
    vff("run", case, "--out", "run", "--no-plots", "--set", "model.u=0.3")
    for stage, result in found.items():
        assert result.report.model_dump(mode="json").items() <= read(f"run/{stage}.json").items()


def test_bad_input_raises_the_public_error():
    model = {"model": {"kind": "hubbard", "u": 0.1}}
    with pytest.raises(vffcli.InputError, match="evolution"):
        vffcli.load_config(model | {"evolutoin": {}})
    with pytest.raises(vffcli.InputError, match="sweep"):
        vffcli.load_config(model | {"sweep": [{"model.u": [1]}]})
    trained = vffcli.train(vffcli.load_config(model))
    for key, value in (("model.u", 0.2), ("evolution.dt", 0.2), ("training.cost", "state")):
        with pytest.raises(vffcli.VffError, match="not what the circuit was trained for"):
            vffcli.fastforward(vffcli.load_config(model, {key: value}), trained)


@pytest.mark.parametrize(
    ("state", "other"), [("01", {"initial_state": "00"}), ("random", {"seed": 1})]
)
def test_a_circuit_for_one_state_is_refused_for_another(state, other):
    config = {"model": {"kind": "hubbard"}, "training": {"cost": "state"}, "initial_state": state}
    trained = vffcli.train(vffcli.load_config(config))
    assert vffcli.fastforward(vffcli.load_config(config), trained).report.horizon >= 1000
    for stage in (vffcli.fastforward, vffcli.spectrum):
        with pytest.raises(vffcli.InputError, match="initial_state"):
            stage(vffcli.load_config(config, other), trained)
