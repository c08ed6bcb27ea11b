import numpy as np
import pytest
from qiskit.quantum_info import Statevector
from scipy.linalg import expm

import vffcli
from tests.plain import matrix
from tests.representations.operators import paulis
from tests.representations.structured import alone, assert_same_trajectory, random_strings, solve
from vffcli.circuits.diagonalisation import Diagonalisation
from vffcli.errors import InputError
from vffcli.representations.registry import Registry

STATE = {"cost": "state", "target": {"fidelity": 0.999, "steps": 1000}}


def conserving(qubits, rng):
    """Complex hopping between all pairs, with interactions and fields."""
    terms = [("Z", [q], rng.normal()) for q in range(qubits)] + [("ZZZ", [0, 1, 2], 0.4)]
    for pair in ([a, b] for b in range(qubits) for a in range(b)):
        real, imaginary, zz = rng.normal(size=3)
        terms += [("XX", pair, real), ("YY", pair, real), ("ZZ", pair, zz)]
        terms += [("XY", pair, imaginary), ("YX", pair, -imaginary)]
    return paulis(terms, qubits)


@pytest.mark.parametrize("state", ["00100", "11101", "100", "111110"])
def test_one_excitation_agrees_with_state_vectors(state):
    rng, qubits = np.random.default_rng(len(state)), len(state)
    problem, result, trained = solve(conserving(qubits, rng), initial_state=state, training=STATE)
    assert (result.report.iterations, result.report.cx_count) == (0, 2 * qubits * (qubits - 1))
    exact = expm(-100j * matrix(problem.hamiltonian))[:, int(state, 2)]
    found = Statevector.from_label(state).evolve(trained.bound_circuit(1000)).data
    assert abs(np.vdot(exact, found)) == pytest.approx(1, abs=1e-10)
    wrong = Diagonalisation(
        trained.shape, trained.parameters + rng.normal(0, 0.01, trained.shape.size)
    )
    ours, general = alone(problem, "walk"), Registry(problem)["state"].simulator
    arguments = wrong, [0, 3, 40], random_strings(25, qubits, rng)
    assert_same_trajectory(ours.trajectory(*arguments), general.trajectory(*arguments))
    assert ours.fit(wrong).cost == pytest.approx(general.fit(wrong).cost)


def test_a_magnon_on_a_lattice_walks_as_by_hand():
    model = {"kind": "heisenberg", "lattice": {"shape": [6, 5]}}
    sections = {"initial_state": f"{1 << 7:030b}", "fastforward": {"steps": [1000]}}
    problem, result, _ = solve(model, training=STATE, **sections)
    assert (result.report.converged, result.report.representation) == (True, "walk")
    rows, columns = (np.eye(size, k=1) + np.eye(size, k=-1) for size in (6, 5))
    adjacency = np.kron(rows, np.eye(5)) + np.kron(np.eye(6), columns)
    laplacian = 2 * (adjacency - np.diag(adjacency.sum(axis=1)))
    found = np.ravel(list(vffcli.fastforward(problem, result).report.observables.values()))
    assert found == pytest.approx(1 - 2 * abs(expm(-100j * laplacian)[:, 7]) ** 2, abs=1e-4)
    levels = np.linalg.eigvalsh(laplacian) + adjacency.sum() / 2
    energies = vffcli.spectrum(problem, result).report.energies
    assert len(energies) > 10
    assert np.abs(np.subtract.outer(energies, levels)).min(axis=1).max() < 1e-6


@pytest.mark.parametrize(
    ("model", "state", "reason"),
    [({"jx": 1.001}, 1, "changes the number"), ({}, 3, "not a single one")],
)
def test_what_is_no_walk_is_noticed(model, state, reason):
    with pytest.raises(InputError, match=reason):
        solve(
            {"kind": "heisenberg", "qubits": 30} | model,
            initial_state=f"{state:030b}",
            training=STATE,
        )
