"""A repeated step, trained up to a time, through the commands, Python and the plugin."""

import io
import json
import shutil
import signal
from pathlib import Path

import numpy as np
import pytest
from qiskit import QuantumCircuit, qasm2, qasm3, qpy, transpile
from qiskit.circuit import Parameter
from qiskit.circuit.library import PauliEvolutionGate
from qiskit.quantum_info import Operator, SparsePauliOp
from qiskit.transpiler.passes import HLSConfig
from scipy.linalg import expm

import vffcli
from tests.workflow.folders import read
from vffcli.store.checkpoint import Checkpoint
from vffcli.workflow.running.signals import Interrupted

QUBITS, UNTIL = 5, 1.5
MODEL = {"kind": "ising", "qubits": QUBITS, "h": 1.05, "hz": 0.5}
SECTIONS = {
    "model": MODEL,
    "ansatz": {"effort": "quick"},
    "training": {"target": {"until": UNTIL}},
}
TERMS = [("ZZ", [k, k + 1], -1) for k in range(QUBITS - 1)]
TERMS += [(axis, [k], -h) for k in range(QUBITS) for axis, h in (("X", 1.05), ("Z", 0.5))]
HAMILTONIAN = SparsePauliOp.from_sparse_list(TERMS, QUBITS)


def overlap(circuit, time):
    exact = expm(-1j * time * HAMILTONIAN.to_matrix())
    return np.vdot(exact, Operator(circuit).data) / 2**QUBITS


def error_per_qubit(circuit, time):
    return -np.log(abs(overlap(circuit, time)) ** 2) / QUBITS


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    return vffcli.train(vffcli.load_config(SECTIONS)).save(tmp_path_factory.mktemp("run") / "run")


@pytest.fixture
def run(saved, vff):
    return shutil.copytree(saved, "run")


def test_every_format_holds_at_every_time_with_the_same_gates(vff, run):
    report = read("run/train.json")
    assert (report["representation"], report["format_version"]) == ("formula", 3)
    assert report["cx_count"] <= report["best_trotter_cx_count"]
    vff("export", run, "-o", "free.qpy")
    (binary,) = qpy.load(io.BytesIO(Path("free.qpy").read_bytes()))
    text = qasm3.loads(vff("export", run).stdout)
    for time in (0, 0.4, 1.1, UNTIL):
        bound = qasm2.loads(vff("export", run, "--time", time, "--format", "qasm2").stdout)
        for circuit in (bound, *(free.assign_parameters([time]) for free in (binary, text))):
            assert error_per_qubit(circuit, time) <= 1.2 * report["error_per_qubit"] + 1e-12
            assert circuit.count_ops()["cx"] == report["cx_count"]
        assert overlap(binary.assign_parameters([time]), time).real > 0.99


def test_an_early_time_has_a_shorter_circuit(run):
    trained = vffcli.open_run(run)
    early = trained.circuit(0.3, shortest=True)
    assert early.count_ops()["cx"] < trained.report.cx_count
    assert error_per_qubit(early, 0.3) <= 1.2e-3


def test_what_it_cannot_serve_is_refused_with_the_reason(vff, run, config):
    assert "until" in vff("export", run, "--time", 2, code=2).stderr
    assert "W·D·W†" in vff("spectrum", run, code=2).stderr
    warm = config(model=MODEL, ansatz={}, training={"warm_start": "run"})
    assert "W·D·W†" in vff("train", warm, code=2).stderr
    training = SECTIONS["training"] | {"snapshots": [0.1]}
    kept = config(model=MODEL | {"qubits": 14}, ansatz={}, training=training)
    assert "snapshots" in vff("train", kept, code=2).stderr


def test_it_is_fast_forwarded_and_verified(vff, run):
    printed = vff("fastforward", run).stdout
    report = read("run/fastforward.json")
    assert report["best_trotter_cx_count"] == read("run/train.json")["best_trotter_cx_count"]
    assert f"{report['best_trotter_cx_count']} CX up to time 1.5; it was not run" in printed
    assert report["times"][-1] == UNTIL
    assert report["observables"]["Z2"] == pytest.approx(report["exact_observables"]["Z2"], abs=0.1)
    assert report["trotter_horizon"] is not None
    vff("verify", run)
    train = read("run/train.json")
    train["error_per_qubit"] /= 2
    Path("run/train.json").write_text(json.dumps(train))
    assert "error_per_qubit" in vff("verify", run, "--no-retrain", code=1).output


def test_an_interrupted_training_resumes_to_the_same_circuit(vff, config, saved, monkeypatch):
    write, written = Checkpoint.write_step, []

    def interrupted(self, offset, entry):
        write(self, offset, entry)
        written.append(entry)
        if len(written) == 2:
            raise Interrupted(signal.SIGTERM)

    monkeypatch.setattr(Checkpoint, "write_step", interrupted)
    command = ("train", config(**SECTIONS), "--out", "run", "--no-plots")
    vff(*command, code=143)
    assert "resuming" in vff(*command).stderr
    assert written.count(written[1]) == 1
    assert Path("run/train.npz").read_bytes() == (saved / "train.npz").read_bytes()


def test_a_damaged_circuit_is_named(vff, run):
    arrays = dict(np.load("run/train.npz"))
    np.savez("run/train.npz", **arrays | {"circuit_kind": np.array("other")})
    assert "train.npz" in vff("export", run, code=2).stderr


def test_a_cap_that_misses_the_target_exits_with_3(vff, config):
    model, ansatz = MODEL | {"qubits": 8}, {"effort": "quick", "max_cx": 30}
    capped = config(**SECTIONS | {"model": model, "ansatz": ansatz})
    assert "CX for the same error" in vff("train", capped, "--out", "run", code=3).stdout
    report = read("run/train.json")
    assert report["cx_count"] <= 30
    assert report["error_per_qubit"] > report["allowed_error_per_qubit"]


@pytest.mark.parametrize("kind", ["grid", "sweep"])
def test_a_series_may_vary_the_last_time(vff, config, kind):
    values = {"training.target.until": [0.5, 1]}
    series = {kind: values if kind == "grid" else [values], "fastforward": {}}
    printed = vff("run", config(**SECTIONS | series), "--out", "run", "--no-plots").stdout
    assert "error per qubit" in printed
    points = read("run/sweep.json")["points"]
    assert all(point["error_per_qubit"] <= 1e-3 for point in points)
    vff("verify", "run", "--no-retrain")


def test_it_runs_on_a_device_with_mitigation(vff, run):
    backend = "{kind: aer, device: fake_manila, mitigation: auto, shots: 2000}"
    flags = ["--set", f"fastforward.backend={backend}", "--set", "fastforward.times=[0.5, 1.5]"]
    assert "shots" in vff("fastforward", run, *flags, "--dry-run").stdout
    assert "and not the best Trotter" in vff("fastforward", run, *flags, "--no-plots").stdout
    report = read("run/fastforward.json")
    assert "calibration" in report["mitigation"]["vff"]
    for label, values in report["observables"].items():
        assert values == pytest.approx(report["exact_observables"][label], abs=0.2)


@pytest.mark.parametrize("time", [1.2, -1.2, "free"])
def test_the_plugin_takes_it_with_an_error_per_qubit(time):
    circuit = QuantumCircuit(QUBITS)
    circuit.append(
        PauliEvolutionGate(HAMILTONIAN, Parameter("t") if time == "free" else time), range(QUBITS)
    )
    options = {"error_per_qubit": 1e-3, "max_time": 1.2}
    plugins = HLSConfig(PauliEvolution=[("vff", options)])
    found = transpile(circuit, basis_gates=["u", "cx", "rz"], hls_config=plugins)
    if time == "free":
        found = found.assign_parameters([time := 0.9])
    assert error_per_qubit(found, time) <= 1.2e-3
    assert overlap(found, time).real > 0.99
    assert found.count_ops()["cx"] < 100
