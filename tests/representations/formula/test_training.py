"""Trained formulas, as Qiskit circuits, against SciPy."""

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.quantum_info import Statevector
from scipy.linalg import expm

from tests.representations.formula.cases import (
    error_per_qubit,
    matrix,
    overlap,
    random_graph,
    random_strings,
    shuffled,
    trained,
)
from vffcli import InputError
from vffcli.hamiltonians.models.spins import Ising
from vffcli.hamiltonians.pauli import Pauli

QUICK = {"effort": "quick"}
ISING = Ising(qubits=5, h=1.05, hz=0.5).build(seed=0).active


def gate_list(circuit):
    return [(gate.name, [circuit.find_bit(q).index for q in gate.qubits]) for gate in circuit.data]


@pytest.mark.parametrize("seed", range(6))
def test_the_error_holds_at_every_time_and_is_not_understated(seed):
    rng = np.random.default_rng(seed)
    kinds = [
        lambda: random_graph(4, rng),
        lambda: random_graph(5, rng, letters=("ZZ",)),
        lambda: random_strings(4, 30, rng),
    ]
    terms = kinds[seed % 3]()
    qubits = 1 + max(max(pauli.qubits) for pauli, _ in terms)
    terms, until = [*shuffled(terms, qubits, rng), (Pauli(), 0.7)], rng.uniform(0.7, 1.5)
    run = trained(terms, qubits, until, ansatz=QUICK)
    times = until * np.append(rng.uniform(0, 1, 4), 1)
    circuits = [run.circuit(time) for time in times]
    errors = [error_per_qubit(c, terms, t) for c, t in zip(circuits, times, strict=True)]
    assert max(errors) <= 1.02 * run.report.error_per_qubit <= 1.02e-3
    assert run.report.converged
    assert all(gate_list(circuit) == gate_list(circuits[0]) for circuit in circuits)
    assert circuits[0].count_ops()["cx"] == run.report.cx_count <= run.report.best_trotter_cx_count
    assert overlap(circuits[-1], terms, until) == pytest.approx(1, abs=0.01)


def test_learning_halves_an_ising_chain_however_it_is_listed():
    runs = [trained(terms, 5, 6) for terms in (ISING, shuffled(ISING, 5, np.random.default_rng(0)))]
    assert all(run.report.cx_count < 0.55 * run.report.best_trotter_cx_count for run in runs)
    assert error_per_qubit(runs[0].circuit(6), ISING, 6) <= runs[0].report.error_per_qubit * 1.001


@pytest.mark.parametrize("scale", [1e-12, 1e9])
def test_units_do_not_matter(scale):
    terms = [(pauli, scale * c) for pauli, c in ISING]
    run = trained(terms, 5, 2 / scale, ansatz=QUICK)
    assert run.report.cx_count == trained(ISING, 5, 2, ansatz=QUICK).report.cx_count
    assert error_per_qubit(run.circuit(2 / scale), terms, 2 / scale) < 1e-3


def test_a_tight_error_is_reached():
    run = trained(ISING, 5, 1, error=1e-12, ansatz=QUICK)
    assert run.report.converged
    assert error_per_qubit(run.circuit(1), ISING, 1) < 1.1e-12


def test_a_field_too_strong_to_simulate_leaves_an_estimate_that_holds():
    terms = [*ISING, (Pauli("Z", (5,)), 1e9)]
    run = trained(terms, 6, 1, ansatz=QUICK)
    assert run.report.error_per_qubit_uncertainty
    assert error_per_qubit(run.circuit(1), terms, 1) < run.report.error_per_qubit <= 1e-3


def test_the_estimate_holds_for_parts_of_unlike_strength():
    """The strong pairs have the largest commutators, and the others the largest error."""
    pairs = [(1, 1)] * 10 + [(0.15, 9)] * 2
    parts = [
        [(Pauli("XX", (0, 1)), j), (Pauli("Z", (0,)), h), (Pauli("Z", (1,)), 0.4)] for j, h in pairs
    ]
    terms = [
        (Pauli(p.axes, tuple(q + 2 * k for q in p.qubits)), c)
        for k, part in enumerate(parts)
        for p, c in part
    ]
    run = trained(terms, 24, 6, ansatz=QUICK)
    whole, circuits = run.circuit(6), [QuantumCircuit(2) for _ in parts]
    for gate, (_, wires) in zip(whole.data, gate_list(whole), strict=True):
        circuits[wires[0] // 2].append(gate.operation, [wire % 2 for wire in wires])
    errors = [error_per_qubit(c, part, 6) for c, part in zip(circuits, parts, strict=True)]
    assert np.mean(errors) <= run.report.error_per_qubit <= 1e-3


def test_commuting_terms_take_one_sweep():
    terms = [(Pauli("ZZ", (q, q + 1)), 1.0 + q) for q in range(3)]
    run = trained(terms, 4, 50)
    assert run.report.cx_count == 6
    assert overlap(run.circuit(50), terms, 50) == pytest.approx(1)


def test_the_gates_keep_to_a_coupling_map():
    terms, star = random_graph(4, np.random.default_rng(1), share=1), [[0, 1], [0, 2], [0, 3]]
    circuit = trained(terms, 4, 0.4, ansatz=QUICK | {"coupling": star}).circuit(0.4)
    assert all(sorted(wires) in star for name, wires in gate_list(circuit) if name == "cx")
    assert overlap(circuit, terms, 0.4) == pytest.approx(1, abs=0.003)


@pytest.mark.filterwarnings("ignore")
def test_a_cap_gives_less_error_the_higher_it_is():
    errors = []
    for cap in (48, 64, 80):
        run = trained(ISING, 5, 4, error=1e-6, ansatz=QUICK | {"max_cx": cap})
        assert cap - 8 < run.report.cx_count <= cap
        assert not run.report.converged
        errors.append(run.report.error_per_qubit)
        assert error_per_qubit(run.circuit(4), ISING, 4) <= errors[-1] * 1.001
    assert errors[0] > 2 * errors[1] > 4 * errors[2]
    with pytest.raises(InputError, match="one Trotter step takes 8 CX"):
        trained(ISING, 5, 4, ansatz={"max_cx": 7})


@pytest.mark.filterwarnings("ignore")
def test_a_formula_that_has_lost_track_reports_no_error():
    run = trained(ISING, 5, 30, ansatz=QUICK | {"max_cx": 8})
    assert run.report.error_per_qubit is None
    assert not run.report.converged


@pytest.mark.filterwarnings("ignore:This circuit holds for one")
def test_one_state_gets_a_formula_by_its_own_error():
    sections = {"training": {"cost": "state", "target": {"until": 1.5}}, "initial_state": "00101"}
    run = trained(ISING, 5, 1.5, ansatz=QUICK, backend={"kind": "exact"}, **sections)
    assert (run.report.representation, run.report.valid_for) == ("formula", "one initial state")

    def error(time):
        exact = expm(-1j * time * matrix(ISING, 5))[:, 0b00101]
        ours = Statevector.from_label("00101").evolve(run.circuit(time)).data
        return -np.log(abs(np.vdot(exact, ours)) ** 2) / 5

    worst = max(map(error, np.linspace(0.1, 1.5, 15)))
    assert worst == pytest.approx(run.report.error_per_qubit, rel=0.03)
    assert worst <= 1e-3


@pytest.mark.filterwarnings("ignore")
def test_a_wrong_phase_of_one_state_is_told():
    """An eigenstate keeps its fidelity under steps that shift its energy."""
    sections = {"training": {"cost": "state", "target": {"until": 30}, "max_iterations": 1}}
    terms = [(pauli, -c) for pauli, c in ISING]
    run = trained(terms, 5, 30, ansatz=QUICK, initial_state={"eigenstate": 0}, **sections)
    ground = np.linalg.eigh(matrix(terms, 5))[1][:, 0]
    exact = expm(-30j * matrix(terms, 5)) @ ground
    angle = abs(np.angle(np.vdot(exact, Statevector(ground).evolve(run.circuit(30)).data)))
    assert any(f"off by {angle:.2g}" in line for line in run.report.warnings)
    assert angle > 0.1


def test_an_early_time_takes_fewer_gates():
    run = trained(ISING, 5, 6, ansatz=QUICK)
    early = run.circuit(1, shortest=True)
    assert early.count_ops()["cx"] <= trained(ISING, 5, 1).report.best_trotter_cx_count
    assert early.count_ops()["cx"] < run.report.cx_count / 4
    assert error_per_qubit(early, ISING, 1) <= 1e-3
