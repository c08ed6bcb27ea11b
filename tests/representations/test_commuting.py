from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest
from qiskit import QuantumCircuit, transpile
from qiskit.circuit.library import PauliEvolutionGate
from qiskit.quantum_info import Clifford, SparsePauliOp

import vffcli
from tests.representations.operators import hidden, model_of, paulis, toric_code
from tests.representations.structured import (
    alone,
    assert_exact,
    assert_same_trajectory,
    product_state,
    random_strings,
    solve,
)
from vffcli.errors import InputError
from vffcli.hamiltonians.pauli import qubits_of
from vffcli.representations.registry import Registry


def diagonal(qubits, count, rng, most=4):
    weights = rng.integers(1, min(most, qubits) + 1, count)
    terms = [("Z" * w, rng.permutation(qubits)[:w].tolist(), rng.normal()) for w in weights]
    return paulis(terms, qubits).simplify()


@pytest.mark.parametrize("seed", range(21))
def test_every_figure_agrees_with_matrices(seed):
    rng, qubits = np.random.default_rng(seed), 2 + seed % 7
    operator = diagonal(qubits, 2 * qubits, rng)
    operator = hidden(operator, rng) if seed % 3 else operator
    problem, result, trained = solve(
        operator, "commuting", initial_state=product_state(qubits, rng)
    )
    assert (result.report.cost, result.report.errors_are_bounds) == (0, False)
    assert_exact(problem, trained)
    ours, dense = alone(problem, "commuting"), Registry(problem)["dense"].simulator
    wrong = trained.with_gamma(trained.gamma + rng.normal(0, 1e-3, len(trained.gamma)))
    arguments = wrong, [0, 3, 40], random_strings(25, qubits, rng)
    assert_same_trajectory(ours.trajectory(*arguments), dense.trajectory(*arguments))
    bounds, values = ours.errors(wrong, [1, 30]), dense.errors(wrong, [1, 30])
    assert bounds.are_bounds
    assert np.all(np.add(bounds.cost, 1e-12) >= values.cost)
    assert np.all(np.add(bounds.worst_case_error, 1e-12) >= values.worst_case_error)
    assert np.all(np.subtract(bounds.average_fidelity, 1e-12) <= values.average_fidelity)


@pytest.mark.parametrize("seed", range(6))
def test_a_coupling_map_binds_the_circuit(seed):
    rng, qubits = np.random.default_rng(seed), 3 + seed % 4
    edges = [[int(rng.integers(q)), q] for q in range(1, qubits)]
    problem, _, trained = solve(hidden(diagonal(qubits, 8, rng), rng), ansatz={"coupling": edges})
    assert_exact(problem, trained)
    assert trained.shape.pairs | {tuple(sorted(e)) for e in trained.shape.network or ()} <= set(
        map(tuple, edges)
    )


def colouring(edges, bits):
    """A penalty for equal colours at the ends of each edge, with each colour in so many qubits."""
    terms = [
        ("ZZ" * mask.bit_count(), [v * bits + k for v in edge for k in qubits_of(mask)], 1.0)
        for edge in edges
        for mask in range(1, 2**bits)
    ]
    return paulis(terms, bits * (1 + max(map(max, edges))))


@pytest.mark.parametrize(
    "operator",
    [
        *(diagonal(20, 120, np.random.default_rng(seed), most=2 + seed) for seed in range(4)),
        colouring([(0, 1), (1, 2)], 3),
        colouring([(0, 1), (0, 2), (1, 3), (2, 4), (3, 4)], 4),
    ],
)
def test_a_diagonal_h_takes_no_more_cx_than_qiskit(operator):
    circuit = QuantumCircuit(operator.num_qubits).compose(PauliEvolutionGate(operator, 0.1))
    theirs = transpile(circuit, basis_gates=["u", "cx"], optimization_level=2).count_ops()["cx"]
    problem, result, trained = solve(operator)
    assert result.report.cx_count <= theirs
    if operator.num_qubits < 10:
        assert_exact(problem, trained)


def test_a_complete_graph_takes_one_cx_for_each_bond_and_each_qubit():
    model = {"kind": "ising", "bonds": [list(bond) for bond in combinations(range(30), 2)]}
    assert solve(model)[1].report.cx_count == 30 * 29 // 2 + 29


def test_a_toric_code_takes_no_more_than_a_ladder_for_each_term():
    _, result, _ = solve(toric_code(7))
    assert result.report.cx_count <= 6 * 98
    assert result.report.cost == 0


def test_a_wide_hidden_h_is_the_clifford_circuit_that_qiskit_finds():
    """With angles that are multiples of π/2, the evolution is a Clifford circuit at any size."""
    rng = np.random.default_rng(0)
    strings = hidden(diagonal(14, 25, rng), rng).paulis
    operator = SparsePauliOp(strings, rng.integers(1, 4, len(strings)))
    _, _, trained = solve(operator, evolution={"dt": np.pi / 4})
    ladders = QuantumCircuit(14).compose(PauliEvolutionGate(operator, np.pi / 4)).decompose(reps=2)
    found = Clifford(QuantumCircuit(14))
    for gate in (circuit := trained.bound_circuit(1)).data:
        wires = [circuit.find_bit(qubit).index for qubit in gate.qubits]
        found = found.compose(Clifford.from_matrix(gate.matrix), wires)
    assert found == Clifford(ladders)


def test_a_wide_ising_model_dephases_as_by_hand():
    model = {"kind": "ising", "lattice": {"shape": [10, 10]}, "periodic": True, "hz": 0.3}
    section = {"steps": [1, 7, 1000], "observables": ["X5", "Z5"]}
    problem, result, _ = solve(model, initial_state="+" * 100, fastforward=section)
    report, times = vffcli.fastforward(problem, result).report, 0.1 * np.array([1, 7, 1000])
    assert report.observables["X5"] == pytest.approx(np.cos(2 * times) ** 4 * np.cos(0.6 * times))
    assert report.observables["Z5"] == [0, 0, 0]
    with pytest.raises(InputError, match="2\\^100 levels"):
        vffcli.spectrum(problem, result)


def test_independent_terms_have_single_particle_energies():
    model = {"kind": "ising", "qubits": 14, "j": [0.5 + 0.1 * k for k in range(13)]}
    problem, result, _ = solve(model)
    found = vffcli.spectrum(problem, result).report.mode_energies
    assert found == pytest.approx([0, *(1 + 0.2 * k for k in range(13))], abs=1e-8)


def test_a_cap_that_the_circuit_passes_is_named():
    with pytest.raises(InputError, match=r"all commute.*takes \d+ CX.*max_cx"):
        solve(toric_code(3), ansatz={"max_cx": 10})


def test_a_state_may_start_from_the_largest_commuting_terms():
    problem = vffcli.load_config(
        {"model": model_of(SparsePauliOp(["ZI", "XX", "ZZ"], [0.2, 1, 0.5]))}
    )
    (start,) = Registry(problem)["commuting"].starts()
    kept = replace(problem.hamiltonian, terms=problem.hamiltonian.terms[1:])
    assert not start.is_near
    assert_exact(replace(problem, hamiltonian=kept), start.circuit)


def test_layers_for_a_long_commuting_chain_are_left_to_the_free_fermion_mesh():
    report = solve({"kind": "ising", "qubits": 14}, ansatz={"layers": 2})[1].report
    assert (report.representation, report.strategies) == ("fermion", ["shallow free-fermion mesh"])
