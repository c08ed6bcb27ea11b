import numpy as np
import pytest
from qiskit.quantum_info import PauliList, random_clifford
from scipy.linalg import expm

from tests.plain import infidelity, matrix, vff_unitary
from vffcli.circuits.diagonalisation import Diagonalisation
from vffcli.config.loading import problem_from
from vffcli.stages.train import train
from vffcli.training.commuting import commuting_part


def scrambled(qubits, rng):
    """Random Z strings, turned by a random Clifford, with random coefficients."""
    strings = PauliList(["".join(rng.choice(["I", "Z"], qubits)) for _ in range(2 * qubits)])
    labels = strings.evolve(random_clifford(qubits, seed=rng)).to_labels()
    return {"kind": "pauli", "terms": [[label.lstrip("-"), rng.normal()] for label in labels]}


@pytest.mark.parametrize("seed", range(20))
def test_commuting_terms_are_solved_exactly_on_the_given_edges(seed):
    rng, qubits = np.random.default_rng(seed), 1 + seed % 5
    hamiltonian = problem_from({"model": scrambled(qubits, rng)}).hamiltonian
    edges = tuple((int(rng.integers(q)), q) for q in range(1, qubits))
    circuit, left_out = commuting_part(hamiltonian, 0.7, edges)
    assert left_out == 0
    assert infidelity(expm(-0.7j * matrix(hamiltonian)), vff_unitary(circuit)) < 1e-12
    assert {tuple(sorted(g.qubits)) for g in circuit.shape.eigenbasis if g.qubits[1:]} <= set(edges)


def test_the_smaller_of_two_clashing_terms_is_left_out():
    terms = [["ZI", 0.2], ["XX", 1], ["ZZ", 0.5]]
    whole, kept = (
        problem_from({"model": {"kind": "pauli", "terms": some}}).hamiltonian
        for some in (terms, terms[1:])
    )
    circuit, left_out = commuting_part(whole, 1, ((0, 1),))
    assert left_out == 0.2
    assert infidelity(expm(-1j * matrix(kept)), vff_unitary(circuit)) < 1e-12


@pytest.mark.parametrize("cost", ["lhst", "state"])
def test_auto_solves_a_cluster_ring_of_eight_qubits(cost):
    terms = [[f"Z{(q - 1) % 8} X{q} Z{(q + 1) % 8}", 1 + q**0.5] for q in range(8)]
    model, ansatz = {"kind": "pauli", "terms": terms}, {"effort": "quick"}
    problem = problem_from({"model": model, "ansatz": ansatz, "training": {"cost": cost}})
    result = train(problem)
    found = np.linalg.matrix_power(vff_unitary(Diagonalisation.from_arrays(result.arrays)), 1000)
    assert infidelity(expm(-100j * matrix(problem.hamiltonian)), found) < 1e-10
    assert "commuting terms" in result.report.strategies
