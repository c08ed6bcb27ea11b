"""What `vff export` says of a circuit, and its forms for one time and one state."""

import io
from pathlib import Path

import numpy as np
import pytest
from qiskit import QuantumCircuit, qasm2, qpy, transpile
from qiskit.quantum_info import Operator, SparsePauliOp, Statevector
from scipy.linalg import expm

from tests.plain import same_up_to_phase
from tests.workflow.folders import read
from vffcli import load_config
from vffcli.matrices.states import state_vector

RUN = ("--out", "run", "--no-plots")
XY = {"kind": "xy", "qubits": 5, "h": 0.3}


def exported(vff, *flags):
    return qasm2.loads(vff("export", "run", "--format", "qasm2", *flags).stdout, strict=True)


def length(circuit):
    return circuit.count_ops().get("cx", 0)


def evolution(steps):
    report = read("run/train.json")
    terms = [
        ("".join(f[0] for f in label.split()), [int(f[1:]) for f in label.split()], value)
        for label, value in report["hamiltonian"]
    ]
    matrix = SparsePauliOp.from_sparse_list(terms, report["qubits"]).to_matrix()
    return expm(-1j * steps * report["evolution"]["dt"] * matrix)


def test_an_export_carries_its_horizon_and_warns_past_it(vff, config):
    summary = vff("train", config(), *RUN).stdout
    horizon = read("run/train.json")["horizon"]
    reach = f"{horizon:,} steps (time {horizon / 10:g})"
    within, past = (vff("export", "run", "--steps", n) for n in (horizon, 2 * horizon))
    assert all(reach in text for text in (summary, within.stdout, vff("export", "run").stdout))
    assert within.stderr == ""
    assert all(f"past this circuit's horizon of {reach}" in t for t in (past.stdout, past.stderr))
    overlap = np.vdot(evolution(2 * horizon), Operator(exported(vff, "--steps", 2 * horizon)).data)
    assert (4 + abs(overlap) ** 2) / 20 < 0.99
    vff("export", "run", "-o", "free.qpy")
    (circuit,) = qpy.load(io.BytesIO(Path("free.qpy").read_bytes()))
    assert circuit.metadata["horizon_time"] == pytest.approx(horizon / 10)


def test_the_suffix_names_the_format(vff, config):
    vff("train", config(), *RUN)
    for file, word in (("c.qasm2", "qreg"), ("c.braket", "cnot"), ("c.qasm", "stdgates")):
        vff("export", "run", "--steps", 3, "-o", file)
        assert word in Path(file).read_text()
    assert "--steps" in vff("export", "run", "-o", "d.qasm2", code=2).stderr
    assert "--steps" in vff("export", "run", "--shortest", code=2).stderr


@pytest.mark.parametrize("state", ["01+-1", "random"])
def test_with_state_the_circuit_starts_from_zeros(vff, config, state):

    file = config(model=XY, ansatz={}, initial_state=state)
    vff("train", file, *RUN)
    expected = evolution(12.5) @ state_vector(load_config(file))
    plain, short = (
        exported(vff, "--steps", 12.5, "--with-state", *f) for f in ([], ["--shortest"])
    )
    assert all(same_up_to_phase(Statevector(c).data, expected, 1e-7) for c in (plain, short))
    assert length(short) <= min(26, length(plain))  # Qiskit's preparation takes 2^n − n − 1.


@pytest.mark.parametrize(
    ("model", "most"),
    [
        ({"kind": "heisenberg", "qubits": 2, "jx": 2, "jz": 0.5, "h": 1}, 3),
        ({"kind": "heisenberg", "qubits": 3, "jx": 8, "jy": 10, "jz": 5, "h": 1}, 14),
        ({"kind": "heisenberg", "qubits": 4, "jz": 0.5, "bonds": [[0, 1], [2, 3]]}, 6),
    ],
)
def test_shortest_is_the_same_unitary_and_no_longer_than_qiskits(vff, config, model, most):
    vff("train", config(model=model, ansatz={"effort": "quick"}), *RUN)
    plain, short = (exported(vff, "--steps", 37, *f) for f in ([], ["--shortest"]))
    assert same_up_to_phase(Operator(short).data, Operator(plain).data, 1e-6)
    theirs = QuantumCircuit(plain.num_qubits)
    theirs.unitary(Operator(plain), theirs.qubits)
    theirs = transpile(theirs, basis_gates=["u", "cx"], optimization_level=3)
    assert length(short) <= min(most, length(theirs), length(plain))
    assert exported(vff, "--steps", 0, "--shortest").size() == 0


def test_a_chain_that_was_trained_otherwise_still_gets_its_mesh(vff, config):
    training = {"max_iterations": 1}
    vff("train", config(model=XY, training=training, initial_state="01001"), *RUN, code=3)
    whole = exported(vff, "--steps", 500, "--shortest")
    assert length(whole) == 20
    assert same_up_to_phase(Operator(whole).data, evolution(500))
    said = vff("export", "run", "--steps", 500, "--shortest", "--with-state")
    assert (said.stdout.count("cx"), said.stderr) == (12, "")
    assert "from H and not from training" in said.stdout


@pytest.mark.parametrize("state", ["0001000", "1111101"])
def test_one_excitation_takes_a_line_of_gates_whatever_its_interactions(vff, config, state):
    model = {"kind": "heisenberg", "qubits": 7, "jz": 0.5, "periodic": True}
    vff(
        "train",
        config(model=model, ansatz={}, training={"cost": "state"}, initial_state=state),
        *RUN,
    )
    circuit = exported(vff, "--steps", 37, "--shortest", "--with-state")
    assert same_up_to_phase(Statevector(circuit).data, evolution(37)[:, int(state, 2)])
    assert length(circuit) == 12


@pytest.mark.parametrize("state", ["001100", "010101"])
def test_a_basis_state_of_a_ring_is_a_slater_determinant_in_either_parity(vff, config, state):
    model, ones = {"kind": "xy", "qubits": 6, "h": 0.3, "periodic": True}, state.count("1")
    vff("train", config(model=model, ansatz={}, initial_state=state), *RUN)
    circuit = exported(vff, "--steps", 37, "--shortest", "--with-state")
    assert same_up_to_phase(Statevector(circuit).data, evolution(37)[:, int(state, 2)])
    assert length(circuit) <= 2 * ones * (6 - ones)


def test_a_ring_and_a_chain_in_another_encoding_are_shortened_too(vff, config):
    ring = {"kind": "ising", "qubits": 6, "periodic": True}
    # Jordan–Wigner's chain in the parity encoding, which is no chain of these qubits.
    chain = [[f"Z{q} Z{q + 1}", 0.3 + q / 10] for q in range(6)] + [["Z0", 0.2]]
    chain += [[f"X{q}", 1] for q in range(6)] + [
        [f"Z{q - 1} X{q} Z{q + 1}", -1] for q in range(1, 6)
    ]
    for model in (ring, {"kind": "pauli", "terms": chain}):
        vff("train", config(model=model, ansatz={}), *RUN, "--force")
        circuit = exported(vff, "--steps", 37, "--shortest")
        assert same_up_to_phase(Operator(circuit).data, evolution(37), 1e-4)
        assert length(circuit) <= read("run/train.json")["cx_count"]
    assert length(circuit) < 0.7 * read("run/train.json")["cx_count"]


def test_a_state_that_does_not_move_takes_no_cx(vff, config):
    model = {"kind": "pauli", "terms": [[f"Z{q} Z{q + 1} Z{q + 2}", 1] for q in range(4)]}
    vff("train", config(model=model, ansatz={}, initial_state="011010"), *RUN)
    circuit = exported(vff, "--steps", 9, "--shortest", "--with-state")
    assert length(circuit) == 0
    assert Statevector(circuit).probabilities()[0b011010] == pytest.approx(1)


def test_a_time_stands_for_its_steps(vff, config):
    vff("train", config(evolution={"dt": 0.1}), "--out", "timed", "--no-plots")
    for time, steps in ((0.3, 3), (0.25, 2.5)):
        by_time, by_steps = ("--time", time), ("--steps", steps)
        assert vff("export", "timed", *by_time).stdout == vff("export", "timed", *by_steps).stdout
    assert "not both" in vff("export", "timed", *by_time, *by_steps, code=2).stderr
    assert "--time" in vff("export", "timed", "--time", "nan", code=2).stderr
