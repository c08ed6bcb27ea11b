"""A period in a config: what is filled in, what is stored, and what is refused."""

import numpy as np
import pytest
from qiskit.quantum_info import SparsePauliOp, Statevector

import vffcli
from tests.periods import kicked, trained_on
from vffcli.config.stored import resolved_yaml
from vffcli.errors import InputError
from vffcli.workflow.running.job import Job

MODEL = {"kind": "circuit", "gates": [["rzz", [0, 1], 0.9], ["rx", 0, 1.1], ["h", 1]]}


def test_the_stored_config_has_the_circuit_and_needs_no_file(tmp_path):
    matrix = np.linalg.qr(np.random.default_rng(0).normal(size=(4, 8)).view(complex))[0]
    np.save(tmp_path / "u.npy", matrix)
    problem = vffcli.load_config({"model": {"kind": "circuit", "file": tmp_path / "u.npy"}})
    (tmp_path / "u.npy").unlink()
    (tmp_path / "config.yaml").write_text(resolved_yaml(problem))
    again = vffcli.load_config(tmp_path / "config.yaml")
    assert np.array_equal(again.circuit.gates[0].operation().to_matrix(), matrix)
    assert Job.of(again).training_key == Job.of(problem).training_key
    assert (again.config.evolution.method, again.config.evolution.dt) == ("floquet", 1)


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"evolution.method": "exact"}, "evolution.method: a circuit is itself the step"),
        ({"evolution.order": 2}, "evolution.order"),
        ({"evolution.dt": "auto"}, "length of a period"),
        ({"fastforward.times": [1, 2.5]}, "2.5 periods"),
        ({"fastforward.times.stop": 7.5}, "7.5 periods"),
        ({"training.target.until": 7.5}, "until: this asks for 7.5 periods"),
        ({"spectrum.increment": 0.5}, "whole periods only"),
        ({"fastforward.observables": ["energy"]}, "no energy"),
        ({"initial_state": "ground"}, "no ground state"),
        ({"model.gates": [["rzz", 0, 1.0]]}, "model.gates: `rzz` takes 2 different qubits"),
        ({"model.gates": [["measure", 0]]}, "none of Qiskit's standard gates"),
        ({"model.file": "a.qasm"}, "remove `gates`"),
    ],
)
def test_what_has_no_meaning_for_a_period_is_refused(values, message):
    with pytest.raises(InputError, match=message):
        vffcli.load_config({"model": MODEL}, values)


def test_a_range_of_times_takes_whole_periods():
    problem = vffcli.load_config({"model": MODEL}, {"fastforward.times.stop": 7})
    assert problem.config.fastforward.listed_steps(1.0) == list(range(8))


def test_a_circuit_in_place_of_a_config_is_told_its_model(tmp_path):
    (tmp_path / "u.qasm").write_text("OPENQASM 2.0;\nqreg q[2];\n")
    with pytest.raises(InputError, match=r"kind: circuit, file: u\.qasm"):
        vffcli.load_config(tmp_path / "u.qasm")


def test_a_period_may_have_any_length_and_only_whole_ones_are_exported():
    circuit = kicked(3)
    trained = trained_on(circuit, evolution={"dt": 0.3})
    found = Statevector(trained.circuit(0.9))
    assert found == Statevector(circuit.repeat(3))
    with pytest.raises(InputError, match=r"1\.5 periods"):
        trained.circuit(0.45)
    assert trained.circuit(0.3, shortest=True).count_ops()["cx"] == 4


def test_a_drive_may_start_from_the_ground_state_of_a_hamiltonian():
    before = SparsePauliOp(["IZZ", "ZZI", "XII", "IXI", "IIX"], [-1, -1, -0.7, -0.7, -0.7])
    circuit, stage = kicked(3), {"steps": [5], "observables": ["X0"]}
    trained = trained_on(circuit, initial_state={"of": before}, fastforward=stage)
    state = Statevector(np.linalg.eigh(before.to_matrix())[1][:, 0]).evolve(circuit.repeat(5))
    found = vffcli.fastforward(trained.problem, trained).report.observables["X0"]
    assert found == pytest.approx([state.expectation_value(SparsePauliOp("IIX")).real])
