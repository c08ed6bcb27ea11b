from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from qiskit.circuit import Parameter
from qiskit.quantum_info import Operator, SparseObservable, SparsePauliOp, Statevector
from scipy.linalg import expm

import vffcli
from tests.workflow.folders import read

STORED = Path(__file__).parents[1] / "stored" / "format1"
# Free fermions with an offset. No two qubits are alike, and the last is idle.
CHAIN = SparsePauliOp(["IIXX", "IXXI", "IIIZ", "IZII", "IIII"], [1.0, 0.7, 0.4, -0.2, 0.3])


def exact(operator, time):
    return expm(-1j * time * operator.to_matrix())


@pytest.fixture(scope="module")
def chain():
    return vffcli.train(vffcli.load_config({"model": CHAIN}))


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


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("time", [0, 25.03, -7.77, np.float64(1e4)])
def test_an_operator_goes_in_and_its_evolution_comes_out(chain, time):
    own = Parameter("t")
    for circuit in (
        chain.circuit(time),
        chain.circuit().assign_parameters({"time": time}),
        chain.circuit(2 * own + 1).assign_parameters([(time - 1) / 2]),
    ):
        np.testing.assert_allclose(Operator(circuit).data, exact(CHAIN, time), atol=1e-9)
        assert circuit.count_ops()["cx"] == chain.report.cx_count


def test_the_options_of_export(chain):
    short = chain.circuit(3.0, shortest=True)
    assert short.count_ops()["cx"] < chain.report.cx_count
    assert Operator(short).equiv(exact(CHAIN, 3.0))
    trained = vffcli.train(vffcli.load_config({"model": CHAIN, "initial_state": "0011"}))
    assert Statevector(trained.circuit(3.0, with_state=True)).equiv(exact(CHAIN, 3.0)[:, 3])


def test_an_operator_may_stand_wherever_its_terms_may():
    expected = vffcli.load_config({"model": CHAIN}).hamiltonian
    for problem in (
        vffcli.load_config({"model": {"kind": "pauli", "terms": CHAIN}}),
        vffcli.load_config({"model": {"kind": "hubbard"}}, {"model": CHAIN}),
        vffcli.load_config({"model": SparseObservable.from_sparse_pauli_op(CHAIN)}),
    ):
        assert problem.hamiltonian == expected
    tiny = vffcli.load_config({"model": SparsePauliOp(["XI", "-IZ"], [1e-20, 2e-20])})
    assert tiny.hamiltonian.labelled() == [("X1", 1e-20), ("Z0", -2e-20)]


@pytest.mark.parametrize(
    ("config", "message"),
    [
        ({"model": SparsePauliOp(["X", "Z"], [1, 1j])}, "not Hermitian"),
        ({"model": SparsePauliOp(["X"], np.array([Parameter("a")]))}, "assign_parameters"),
        ({"model": SparsePauliOp(["X"], [np.nan])}, "model"),
        ({"model": SparseObservable("1" * 40)}, "projectors"),
        (CHAIN, 'load_config\\({"model"'),
    ],
)
def test_a_bad_operator_is_refused(config, message):
    with pytest.raises(vffcli.InputError, match=message):
        vffcli.load_config(config)


def test_a_bad_time_is_refused(chain):
    for time in ("1", np.nan, 1j, [1.0], 1e308):
        with pytest.raises(vffcli.InputError, match="finite number"):
            chain.circuit(time)
    with pytest.raises(vffcli.InputError, match="one time"):
        chain.circuit(shortest=True)


@pytest.mark.parametrize("time", [500.0, -500.0])
def test_a_time_past_the_horizon_gets_a_warning(time):
    config = {"model": CHAIN, "evolution": {"method": "trotter"}}
    with pytest.warns(UserWarning, match="past this circuit's horizon|From its training") as caught:
        vffcli.train(vffcli.load_config(config)).circuit(time)
    assert "past this circuit's horizon" in str(caught[0].message)


def test_a_saved_run_is_an_ordinary_one(vff, chain):
    folder = chain.save("runs/mine")
    stamp = (folder / "train.npz").stat().st_mtime_ns
    chain.save(folder)
    vff("fastforward", folder / "config.yaml", "--out", folder, "--no-plots")
    assert (folder / "train.npz").stat().st_mtime_ns == stamp
    assert "cx" in vff("export", folder, "--steps", 10).stdout
    vff("verify", folder)
    opened = vffcli.open_run(folder)
    assert opened.report == chain.report
    assert opened.circuit(2.5) == chain.circuit(2.5)
    evolved = vffcli.fastforward(opened.problem, opened)
    assert evolved.report.observables == read(folder / "fastforward.json")["observables"]


def test_saving_loses_nothing(vff, chain):
    other = vffcli.train(vffcli.load_config({"model": 2 * CHAIN}))
    turned = replace(chain, arrays=chain.arrays | {"gamma": chain.arrays["gamma"] + 1e-9})
    for place, (result, message) in enumerate([(other, "different"), (turned, "another circuit")]):
        folder = chain.save(f"run{place}")
        before = (folder / "train.npz").read_bytes()
        with pytest.raises(vffcli.InputError, match=f"{message}.*force=True"):
            result.save(folder)
        result.save(folder, force=True)
        assert (folder / "earlier/000/train.npz").read_bytes() == before
        assert (vffcli.open_run(folder).arrays["gamma"] == result.arrays["gamma"]).all()
    with pytest.raises(vffcli.InputError, match="no folder"):
        chain.save("run0/train.npz")


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("name", ["dense", "fermion", "sampled", "state", "sweep/points/001"])
def test_a_stored_run_opens_and_saves_again(vff, name):
    opened = vffcli.open_run(STORED / name)
    assert opened.circuit(1.0).count_ops().get("cx", 0) == opened.report.cx_count
    copy = vffcli.open_run(opened.save("copy"))
    assert copy.report == opened.report
    assert read("copy/train.json")["key"] == read(STORED / name / "train.json")["key"]


def test_only_a_whole_run_opens(vff, chain):
    with pytest.raises(vffcli.InputError, match="does not exist"):
        vffcli.open_run("nothing")
    with pytest.raises(vffcli.InputError, match="one circuit for each point"):
        vffcli.open_run(STORED / "sweep")
    config = chain.save("run") / "config.yaml"
    config.write_text(config.read_text().replace("0.7", "0.8"))
    with pytest.raises(vffcli.InputError, match="not the config"):
        vffcli.open_run("run")


def test_an_operator_may_be_an_observable(chain):
    watched = SparsePauliOp(["IIIZ", "IYXI", "IIII"], [0.5, 2.0, 1.0])
    section = {"times": [1.23], "observables": ["Z0", {"name": "M", "terms": watched}]}
    problem = vffcli.load_config({"model": CHAIN, "initial_state": "0001", "fastforward": section})
    expected = Statevector(exact(CHAIN, 1.23)[:, 1].copy()).expectation_value(watched).real
    assert vffcli.fastforward(problem, chain).report.observables["M"] == pytest.approx([expected])
