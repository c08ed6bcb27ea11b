"""Training a structured Hamiltonian, and checks of the result against SciPy's matrices."""

import pytest
from qiskit.quantum_info import Operator
from scipy.linalg import expm

import vffcli
from tests.plain import infidelity, matrix
from tests.representations.operators import model_of
from vffcli.circuits.diagonalisation import Diagonalisation
from vffcli.hamiltonians.pauli import Pauli as String
from vffcli.representations.registry import Registry


def solve(model, representation="auto", **sections):
    """The problem, its training and the circuit."""
    model = model if isinstance(model, dict) else model_of(model)
    given = {"training": {"threshold": 1e-14}, "ansatz": {"effort": "quick"}} | sections
    problem = vffcli.load_config(
        {"model": model, "backend": {"representation": representation}} | given
    )
    result = vffcli.train(problem)
    return problem, result, Diagonalisation.from_arrays(result.arrays)


def assert_exact(problem, trained, steps=123.4):
    """The circuit that a device would run equals SciPy's evolution."""
    exact = expm(-1j * steps * problem.config.evolution.dt * matrix(problem.hamiltonian))
    assert infidelity(exact, Operator(trained.bound_circuit(steps)).data) < 1e-9


def alone(problem, name):
    """A simulator that cannot turn to the general one."""
    simulator = Registry(problem)[name].simulator
    simulator.general = None
    return simulator


def assert_same_trajectory(found, expected, *, may_be_null=False):
    for field in ("observables", "exact_observables"):
        for label, values in getattr(expected, field).items():
            if not (may_be_null and None in getattr(found, field)[label]):
                assert getattr(found, field)[label] == pytest.approx(values, abs=1e-8), label


def random_strings(count, qubits, rng):
    """Of weight 1 to 3, since heavy strings mostly have the mean 0."""
    weights = rng.integers(1, min(qubits, 3) + 1, count)
    strings = (
        String.of("".join(rng.choice(list("XYZZ"), w)), rng.permutation(qubits)[:w].tolist())
        for w in weights
    )
    return list(dict.fromkeys(strings))


def product_state(qubits, rng, letters="01+-"):
    return "".join(rng.choice(list(letters), qubits))
