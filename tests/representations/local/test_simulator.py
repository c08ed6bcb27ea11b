import numpy as np
import pytest
from qiskit.quantum_info import Pauli as QiskitPauli
from qiskit.quantum_info import SparsePauliOp, Statevector
from scipy.sparse.linalg import expm_multiply

import vffcli
from tests.representations.local.chains import MODELS, anything, gradient, heisenberg, problem
from vffcli.hamiltonians.pauli import Pauli
from vffcli.representations.local.chain import HamiltonianChain
from vffcli.representations.local.training import train_localised
from vffcli.representations.registry import Registry
from vffcli.training.task import Task


def trained(case):
    cap = 12 * case.hamiltonian.qubits
    return train_localised(Task(case, 1e-6), HamiltonianChain(case.hamiltonian), cap)


@pytest.mark.parametrize("model", MODELS)
def test_one_window_gives_the_dense_figures(model):
    case = problem(model(4), initial_state="+10-", ansatz={"effort": "quick"})
    circuit, steps, registry = trained(case), [0, 1, 70], Registry(case)
    observables = [Pauli("Z", (1,)), Pauli("Y", (3,)), Pauli("XY", (0, 2))]
    ours, dense = (registry[name].simulator for name in ("local", "dense"))
    costs = [one.errors(circuit, steps).cost for one in (ours, dense)]
    assert costs[0] == pytest.approx(costs[1], rel=1e-6, abs=1e-14)
    found, expected = (one.trajectory(circuit, steps, observables) for one in (ours, dense))
    for label, values in expected.observables.items():
        assert found.observables[label] == pytest.approx(values, abs=1e-9)
        true = expected.exact_observables[label]
        assert found.exact_observables[label] == pytest.approx(true, abs=1e-9)


def test_random_states_estimate_the_cost():
    case = problem(anything(8), ansatz={"effort": "quick"})
    circuit, registry = trained(case), Registry(case)
    ours, dense = (registry[k].simulator.errors(circuit, [1, 300]) for k in ("local", "dense"))
    assert ours.cost == pytest.approx(dense.cost, rel=0.15)


def test_windows_follow_a_longer_chain_within_their_uncertainty():
    qubits, steps = 14, 100
    case = problem(heisenberg(qubits, 5), initial_state="neel", ansatz={"effort": "quick"})
    circuit, start = trained(case), Statevector.from_label(case.initial_state)
    sites = [Pauli("Z", (q,)) for q in range(qubits)]
    found = Registry(case)["local"].simulator.trajectory(circuit, [steps], sites)
    terms = [(*pauli, c) for pauli, c in case.hamiltonian.terms]
    matrix = SparsePauliOp.from_sparse_list(terms, qubits).to_matrix(sparse=True)
    true = Statevector(expm_multiply(-0.1j * steps * matrix, start.data))
    for state, values, spreads in (
        (start.evolve(circuit.bound_circuit(steps)), found.observables, found.uncertainties),
        (true, found.exact_observables, found.exact_uncertainties),
    ):
        expected = [state.expectation_value(QiskitPauli("Z"), [q]).real for q in range(qubits)]
        missed = np.abs(np.ravel(list(values.values())) - expected).mean()
        assert missed - 1e-12 <= np.mean(list(spreads.values())) < 0.01


def test_the_energy_is_conserved_exactly_and_stays_out_of_the_mean_deviation():
    sections = {"initial_state": "neel", "ansatz": {"max_cx": 40, "effort": "quick"}}
    alone, both = (
        problem(gradient(13), fastforward={"steps": [0, 300], "observables": listed}, **sections)
        for listed in (["Z3", "Z6"], ["Z3", "Z6", "energy"])
    )
    result = vffcli.train(alone)
    first, second = (vffcli.fastforward(one, result).report for one in (alone, both))
    assert second.observable_deviation == pytest.approx(first.observable_deviation)
    # Twelve bonds of −¼, and the fields 0 − 2 + 4 − … + 24.
    assert second.exact_observables["energy"] == pytest.approx([-3 + 12] * 2)
