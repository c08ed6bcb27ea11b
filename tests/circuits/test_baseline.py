"""The Trotter baseline takes the best order of terms, and is simulated as it would be run."""

import shutil
from dataclasses import replace
from itertools import combinations
from pathlib import Path

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.circuit.library import PauliEvolutionGate
from qiskit.quantum_info import Operator, SparsePauliOp, Statevector
from qiskit.synthesis import LieTrotter, SuzukiTrotter
from scipy.linalg import expm

from tests.plain import same_up_to_phase
from tests.workflow.folders import read
from vffcli.circuits.native import count_gates, to_qiskit
from vffcli.circuits.term_orders import leading_error
from vffcli.circuits.trotter import baseline, baseline_hamiltonian, compile_step
from vffcli.config.loading import problem_from
from vffcli.hamiltonians.pauli import PauliSum
from vffcli.stages.fastforward.compute import fastforward
from vffcli.stages.inspection import inspect
from vffcli.stages.train.compute import train

STORED = Path(__file__).parents[1] / "stored"
SQUARE = {"kind": "square", "shape": [3, 3]}
MOLECULE = {"kind": "pauli", "file": str(Path(__file__).parents[1] / "hamiltonians/h3.fcidump")}


def operator(hamiltonian):
    terms = [(p.axes, list(p.qubits), c) for p, c in hamiltonian.active]
    return SparsePauliOp.from_sparse_list(terms, hamiltonian.qubits)


def circuit_of(problem, steps):
    gates = [gate for block in baseline(problem).blocks(steps) for gate in block]
    return to_qiskit(gates, problem.hamiltonian.qubits)


def shuffled(problem, seed):
    terms = problem.hamiltonian.terms
    order = np.random.default_rng(seed).permutation(len(terms))
    hamiltonian = PauliSum(problem.hamiltonian.qubits, tuple(terms[k] for k in order))
    return replace(problem, hamiltonian=hamiltonian)


def random_model(seed):
    rng = np.random.default_rng(seed)
    labels = sorted({"".join(rng.choice(list("IXYZ"), 4)) for _ in range(12)} - {"IIII"})
    return {"kind": "pauli", "terms": [[label, rng.uniform(-1, 1)] for label in labels]}


@pytest.mark.parametrize(
    ("model", "bonds"),
    [({"qubits": 3}, 2), ({"qubits": 6, "h": 0.7}, 5), ({"lattice": SQUARE}, 12)],
)
def test_a_heisenberg_bond_takes_three_cx_in_any_listing(model, bonds):
    problem = problem_from({"model": {"kind": "heisenberg", **model}})
    assert baseline(problem).counts(1).cx == 3 * bonds
    assert baseline(shuffled(problem, 0)) == baseline(problem)


def test_the_listed_order_is_kept_where_it_defines_the_step():
    evolution = {"method": "trotter"}
    problem = problem_from({"model": {"kind": "heisenberg", "qubits": 3}, "evolution": evolution})
    assert baseline_hamiltonian(problem) == problem.hamiltonian
    assert baseline(problem).counts(5).cx == 40


def test_half_steps_of_the_second_order_merge():
    """N steps are N layers of the 3 even bonds between N + 1 layers of the 2 odd ones."""
    model = {"kind": "heisenberg", "qubits": 6, "h": 0.7}
    steps = baseline(problem_from({"model": model, "evolution": {"order": 2}}))
    for count in (1, 2, 7):
        assert steps.counts(count).cx == 3 * (3 * count + 2 * (count + 1))
        assert steps.counts(count).cx == sum(count_gates(one).cx for one in steps.blocks(count))
    assert [steps.break_even(cx) for cx in (20, 21, 35, 36, 51)] == [1, 2, 2, 3, 4]


def test_a_shuffled_molecule_gets_a_far_shorter_step():
    problem = shuffled(problem_from({"model": MOLECULE}), 1)
    as_listed = count_gates(compile_step(problem.hamiltonian, problem.config.evolution)).cx
    assert baseline(problem).counts(1).cx < as_listed / 2
    assert baseline(shuffled(problem, 2)) == baseline(problem)


def test_bonds_of_any_terms_take_three_cx_in_a_long_step():
    terms = [[f"{a}{q} {b}{q + 1}", 0.3 + q % 3] for a in "XYZ" for b in "XY" for q in range(700)]
    problem = problem_from({"model": {"kind": "pauli", "terms": terms}})
    assert baseline(problem).counts(1).cx <= 3 * 700


@pytest.mark.parametrize(("order", "substeps"), [(1, 1), (1, 2), (2, 1), (2, 2), (4, 1)])
@pytest.mark.parametrize(
    "model", [{"kind": "heisenberg", "qubits": 4, "jz": 0.4, "h": 0.7}, random_model(0)]
)
def test_the_circuit_is_qiskit_s_formula_for_the_chosen_order(model, order, substeps):
    evolution = {"dt": 0.3, "order": order, "substeps": substeps}
    problem = problem_from({"model": model, "evolution": evolution})
    ordered = baseline_hamiltonian(problem)
    assert sorted(ordered.terms) == sorted(problem.hamiltonian.active)
    formula = LieTrotter(3 * substeps) if order == 1 else SuzukiTrotter(order, 3 * substeps)
    expected = QuantumCircuit(4)
    expected.append(PauliEvolutionGate(operator(ordered), 0.9, synthesis=formula), range(4))
    found = Operator(circuit_of(problem, 3)).data
    assert same_up_to_phase(found, Operator(expected.decompose()).data, 1e-6)


def test_the_leading_error_is_that_of_the_commutators():
    hamiltonian = problem_from({"model": random_model(3)}).hamiltonian
    terms = [one.to_matrix() for one in operator(hamiltonian)]
    total = sum(a @ b - b @ a for a, b in combinations(terms, 2))
    assert leading_error(hamiltonian.active, 4) == pytest.approx(np.linalg.norm(total) / 2 / 4)


FERMION = {"backend": {"representation": "fermion"}}
GENERAL = {
    "kind": "pauli",
    "terms": [["X0", 1], ["Z0 Z1", 1], ["Y1", 0.5], ["Z0", 0.3], ["X1", 0.2]],
}
TWO_PARTS = {
    "kind": "pauli",
    "terms": [["X0 X1", 1], ["Z0", 0.6], ["Y0 Y1", 0.4], ["X2 X3", 1], ["Z3", 0.8], ["Y2 Y3", 0.3]],
}


@pytest.mark.parametrize(
    ("model", "sections", "section"),
    [
        (GENERAL, {}, {}),
        (GENERAL, {"training": {"cost": "state"}}, {}),
        ({"kind": "xy", "qubits": 5, "h": 0.4}, FERMION, {}),
        (
            {"kind": "xy", "qubits": 4, "h": 0.4, "periodic": True},
            FERMION,
            {},
        ),
        (TWO_PARTS, {"backend": {"representation": "parts"}}, {}),
        ({"kind": "xy", "qubits": 4}, {}, {"backend": {"kind": "aer", "shots": 10}}),
    ],
    ids=["dense", "state", "chain", "ring", "parts", "aer"],
)
def test_the_reported_fidelity_is_that_of_the_counted_circuit(model, sections, section):
    config = {"model": model, **sections, "evolution": {"dt": 0.4, "order": 2}}
    qubits = problem_from({"model": model}).hamiltonian.qubits
    start = "01101"[:qubits]
    config |= {"initial_state": start, "fastforward": {"steps": [1, 2, 5], **section}}
    problem = shuffled(problem_from(config), 3)
    report = fastforward(problem, train(problem)).report
    assert report.trotter_order == "best"
    matrix, state = operator(problem.hamiltonian).to_matrix(), Statevector.from_label(start)
    for k, steps in enumerate(report.steps):
        circuit, exact = circuit_of(problem, steps), expm(-0.4j * steps * matrix) @ state.data
        fidelity = abs(np.vdot(exact, state.evolve(circuit).data)) ** 2
        assert report.state_fidelity["trotter"][k] == pytest.approx(fidelity, abs=1e-7)
        assert report.trotter_cx_count[k] == circuit.count_ops()["cx"]


def test_no_break_even_step_lies_past_the_horizon():
    model = {"kind": "xy", "qubits": 4}
    coarse = problem_from({"model": model, "evolution": {"dt": 0.7, "method": "trotter"}})
    report = train(coarse).report
    assert report.horizon == 0
    assert report.break_even_steps is None
    assert inspect(coarse).break_even_steps is None
    exact = problem_from({"model": model})
    report = train(exact).report
    assert report.break_even_steps == report.cx_count // 6 + 1 == inspect(exact).break_even_steps


def test_a_reused_run_says_that_its_baseline_is_out_of_date(vff):
    folder = Path(shutil.copytree(STORED / "format2" / "searched", "run"))
    result = vff("run", folder, "--no-plots")
    assert "with the terms as listed" in " ".join(result.stderr.split())
    assert "the terms as listed" in vff("show", folder).stdout
    assert "trotter_order" not in read(folder / "train.json")
