"""Each route's export equals the circuit's own powers, global phase included."""

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.circuit.library import XXPlusYYGate
from qiskit.circuit.random import random_circuit
from qiskit.quantum_info import Operator, SparsePauliOp, Statevector

import vffcli
from tests.periods import kicked, rewritten, trained_on
from vffcli.errors import InputError

HALF = np.pi / 2


def error(trained, circuit, periods):
    true = np.linalg.matrix_power(Operator(circuit).data, periods)
    return np.linalg.norm(Operator(trained.circuit(periods)).data - true, 2)


def on(representation):
    return {"backend": {"kind": "exact", "representation": representation}}


def hopping_ring(qubits):
    circuit = QuantumCircuit(qubits)
    for k in range(qubits):
        circuit.append(XXPlusYYGate(0.9 + k), [k, (k + 1) % qubits])
        circuit.rz(2.5 * k, k)
    return circuit


def then(circuit, gate, *arguments):
    getattr(circuit, gate)(*arguments)
    return circuit


def cancelling():
    """The two couplings add up to nothing, and still couple."""
    circuit = kicked(2, angles=(0.8, 1.1))
    circuit.rzz(-0.8, 0, 1)
    return circuit


FREE = {
    "chain": kicked(5, order=[2, 4, 0, 1, 3]),
    "transpiled": rewritten(kicked(5, seed=1)),
    "modes at pi": rewritten(kicked(4, angles=(0.7, np.pi)), "cx", 1),
    "self-dual": rewritten(kicked(5, angles=(HALF, HALF))),
    "modes at rest": kicked(4, angles=(np.pi, np.pi)),
    "cancelling": cancelling(),
    "ring": hopping_ring(5),
    "end field": then(kicked(4, seed=2, gates=("rxx", "rz")), "rx", 0.6, 0),
    "odd parity": rewritten(then(kicked(4, seed=3, gates=("rxx", "rz")), "x", 2)),
}


@pytest.mark.parametrize("name", FREE)
def test_free_fermions(name):
    trained = trained_on(FREE[name], **on("fermion"))
    assert trained.report.horizon == 10**9
    assert max(error(trained, FREE[name], periods) for periods in (1, 1001)) < 1e-9


@pytest.mark.parametrize("angles", [None, (HALF, HALF), (0.4, np.pi), (2.9, 3.0)])
@pytest.mark.parametrize("qubits", [4, 5])
def test_the_sectors_of_an_ising_ring_keep_their_relative_sign(qubits, angles):
    circuit = rewritten(kicked(qubits, ring=True, angles=angles), level=qubits - 3)
    trained = trained_on(circuit, **on("parts"))
    assert trained.report.horizon == 10**9
    assert error(trained, circuit, 1001) < 1e-9


def test_a_long_period_is_signed_piece_by_piece():
    circuit = QuantumCircuit(3)
    for seed in range(110):
        circuit.compose(kicked(3, seed=seed), inplace=True)
        if seed >= 107:
            assert error(trained_on(circuit, **on("fermion")), circuit, 1) < 1e-10


def test_commuting_gates_and_separate_parts():
    diagonal = rewritten(kicked(5, ring=True, gates=("cp", "rz")))
    assert error(trained_on(diagonal, **on("commuting")), diagonal, 1001) < 1e-9
    parts = kicked(2, field=True).tensor(kicked(3, seed=5))
    assert error(trained_on(parts, **on("parts")), parts, 1001) < 1e-5


@pytest.mark.parametrize("circuit", [random_circuit(2, 5, seed=1), kicked(3, field=True)])
def test_any_small_circuit(circuit):
    trained = trained_on(circuit, ansatz={"effort": "quick"})
    assert trained.report.converged
    assert trained.report.trotter_error == 0
    assert error(trained, circuit, 1000) < 1e-2


@pytest.mark.filterwarnings("ignore:This circuit holds for one")
def test_one_state():
    circuit = hopping_ring(4)
    circuit.rzz(0.7, 1, 2)
    trained = trained_on(
        circuit, initial_state="0100", training={"cost": "state"}, ansatz={"effort": "quick"}
    )
    start = Statevector.from_label("0100")
    true = np.linalg.matrix_power(Operator(circuit).data, 100) @ start.data
    assert abs(np.vdot(true, start.evolve(trained.circuit(100)).data) - 1) < 1e-4


def test_a_long_chain_is_measured_against_its_own_powers():
    circuit = rewritten(kicked(14, seed=4), "cx")
    stage = {"steps": [3], "observables": ["Z0", "X6", "Z7 Z8"]}
    trained = trained_on(circuit, fastforward=stage)
    report = vffcli.fastforward(trained.problem, trained).report
    state = Statevector(kicked(14, seed=4).repeat(3).decompose())
    for label, term in zip(
        stage["observables"], [("Z", [0]), ("X", [6]), ("ZZ", [7, 8])], strict=True
    ):
        value = state.expectation_value(SparsePauliOp.from_sparse_list([(*term, 1)], 14)).real
        assert report.observables[label] == pytest.approx([value], abs=1e-10)
        assert report.exact_observables[label] == pytest.approx([value], abs=1e-10)
    assert trained.report.cx_count <= 2 * 14**2
    assert report.trotter_cx_count == [3 * 26]


def test_modes_whose_tails_underflow_are_still_exact():
    circuit = QuantumCircuit(128)
    for k, angle in enumerate(np.random.default_rng(128).uniform(-np.pi, np.pi, 128)[1:]):
        circuit.rzz(angle, k, k + 1)
    circuit.rx(np.pi, range(64))
    assert trained_on(rewritten(circuit, "cz", 2)).report.cost < 1e-20


def test_terms_that_recur_are_applied_where_they_stand():
    terms = [["X0", 0.4], ["Z0 Z1", 0.9], ["Z0", 0.3], ["X0", 0.5], ["Y1", 1.2], ["I", 0.1]]
    circuit = QuantumCircuit(2, global_phase=-0.1)
    for gate, *arguments in [
        ("rx", 0.8, 0),
        ("rzz", 1.8, 0, 1),
        ("rz", 0.6, 0),
        ("rx", 1, 0),
        ("ry", 2.4, 1),
    ]:
        then(circuit, gate, *arguments)
    trained = trained_on(
        {"kind": "pauli", "terms": terms}, evolution={"method": "floquet", "dt": 1}
    )
    assert error(trained, circuit, 1000) < 1e-2
    assert not trained.report.warnings


def test_until_is_judged_at_whole_periods_against_the_repeated_circuit():
    circuit = kicked(3, field=True)
    config = {"training": {"target": {"until": 40}}, "ansatz": {"effort": "quick"}}
    trained = trained_on(circuit, **config)
    period = Operator(circuit).data
    overlaps = [
        abs(np.vdot(np.linalg.matrix_power(period, n), Operator(trained.circuit(n)).data)) / 8
        for n in range(1, 41)
    ]
    worst = -2 * np.log(min(overlaps)) / 3
    assert worst - 1e-12 <= trained.report.error_per_qubit <= 1.05 * worst + 1e-12 <= 1.1e-3
    assert trained.report.best_trotter_cx_count == 40 * 4


def disordered(qubits, kick):
    """Random couplings and fields, and then the same kick on every qubit."""
    circuit = kicked(qubits, seed=2, gates=("rzz", "rz"))
    circuit.rx(kick, circuit.qubits)
    return circuit


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_a_disordered_chain_is_approximated_and_its_error_is_reported():
    circuit, labels = disordered(13, 0.15), [f"Z{q}" for q in range(13)]
    stage = {"steps": [7, 60], "observables": labels}
    trained = trained_on(
        circuit, initial_state="neel", fastforward=stage, ansatz={"effort": "quick"}
    )
    report = vffcli.fastforward(trained.problem, trained).report
    start = Statevector.from_label(trained.problem.initial_state)

    def spins(state):
        return np.array([state.probabilities([q]) @ (1, -1) for q in range(13)])

    true = spins(start.evolve(circuit.repeat(60)))
    found = spins(start.evolve(trained.circuit(60)))
    assert abs(found - true).mean() < abs(spins(start) - true).mean() / 4
    for reported, values in ((report.observables, found), (report.exact_observables, true)):
        assert [reported[label][1] for label in labels] == pytest.approx(values, abs=0.01)


def test_a_long_time_crystal_is_told_to_double_its_period():
    with pytest.raises(InputError, match="give two periods as the step"):
        trained_on(disordered(14, 3.05))


def test_what_no_route_serves_is_refused_with_the_plain_answer():
    circuit = kicked(14, field=True, ring=True)
    with pytest.raises(InputError, match=r"(?s)do not commute.*Repeat the circuit.*28 CX a period"):
        trained_on(circuit)
    with pytest.raises(InputError, match="280 CX up to `until`"):
        trained_on(circuit, training={"target": {"until": 10}})
