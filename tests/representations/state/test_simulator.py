import numpy as np
import pytest
from scipy.linalg import expm

from tests.plain import first_order_step, matrix, pauli, vff_unitary
from vffcli.circuits.ansatz import build_shape
from vffcli.circuits.diagonalisation import Diagonalisation
from vffcli.circuits.gates import Gate
from vffcli.circuits.shape import Shape
from vffcli.circuits.trotter import baseline_hamiltonian
from vffcli.config.loading import problem_from
from vffcli.config.sections import COST_STEPS, Ansatz
from vffcli.hamiltonians.pauli import Pauli
from vffcli.matrices.states import state_vector
from vffcli.representations.state import propagators
from vffcli.representations.state.simulator import StateSimulator

COMPLEX = [["I", 0.7], ["X0 Y1", 0.5], ["Z1 Z2", -0.8], ["Y2", 0.3], ["X0 X1 Z3", 0.4], ["X3", 1]]
CASES = [
    ({"kind": "pauli", "terms": COMPLEX}, "random"),
    ({"kind": "pauli", "terms": COMPLEX}, "0+1-"),
    ({"kind": "heisenberg", "qubits": 5, "jz": 0.5}, "01010"),
    ({"kind": "fermi_hubbard", "sites": 3, "u": 2, "periodic": True}, "010101"),
]


def posed(model, state, **evolution):
    sections = {"initial_state": state, "evolution": evolution, "training": {"cost": "state"}}
    return problem_from({"model": model, **sections})


def fidelity(a, b):
    return abs(np.vdot(a, b)) ** 2


@pytest.mark.parametrize("closes", [True, False], ids=["levels", "propagated"])
@pytest.mark.parametrize("method", ["exact", "trotter"])
@pytest.mark.parametrize(("model", "state"), CASES)
def test_every_figure_agrees_with_plain_matrices(model, state, method, closes, monkeypatch):
    if not closes:
        monkeypatch.setattr(propagators, "_WHOLE_SECTOR", 0)
        monkeypatch.setattr(propagators, "_TRIAL_VECTORS", 2)
    problem = posed(model, state, method=method)
    qubits, start, steps = problem.hamiltonian.qubits, state_vector(problem), [40, 1, 7]
    shape = build_shape(Ansatz(kind="layered", layers=1), qubits)
    trained = Diagonalisation(shape, np.random.default_rng(0).normal(0, 0.1, shape.size))
    exact = expm(-0.1j * matrix(problem.hamiltonian))
    trotter = first_order_step(baseline_hamiltonian(problem), 0.1)

    def after(step, count):
        return np.linalg.matrix_power(step, count) @ start

    simulator, v = StateSimulator(problem), vff_unitary(trained)
    assert (simulator.followed().levels is not None) == closes
    u = exact if method == "exact" else trotter
    cost = np.mean([1 - fidelity(after(u, k), after(v, k)) for k in COST_STEPS])
    assert cost > 0.1
    assert simulator.fit(trained).cost == pytest.approx(cost, abs=1e-10)
    found, xy = (
        simulator.trajectory(trained, steps, [Pauli("XY", (0, 1))]),
        pauli("XY", (0, 1), qubits),
    )
    for ours, step in ((found.fidelity, v), (found.trotter_fidelity, trotter)):
        assert ours == pytest.approx([fidelity(after(exact, n), after(step, n)) for n in steps])
    for ours, step in ((found.observables, v), (found.exact_observables, exact)):
        means = [np.vdot(after(step, n), xy @ after(step, n)).real for n in steps]
        assert ours["X0 Y1"] == pytest.approx(means, abs=1e-10)
    error = np.linalg.norm(trotter - exact, 2) if method == "trotter" else 0
    assert simulator.trotter_error().operator == pytest.approx(error, rel=1e-6)


def test_the_neel_state_of_six_qubits_overlaps_fourteen_levels():
    problem = posed({"kind": "heisenberg", "qubits": 6, "jz": 0.7}, "010101")
    simulator = StateSimulator(problem)
    energies, vectors = np.linalg.eigh(matrix(problem.hamiltonian))
    weights = abs(vectors.conj().T @ state_vector(problem)) ** 2
    found, shares = simulator.levels()
    assert len(simulator.exact.start.states) == 20
    assert len(found) == 14
    assert shares == pytest.approx([weights[abs(energies - e) < 1e-9].sum() for e in found])


def test_the_trotter_error_of_a_large_system_is_a_true_bound(monkeypatch):
    problem = posed(CASES[0][0], "0000", method="trotter", order=2)
    value = StateSimulator(problem).trotter_error()
    monkeypatch.setattr("vffcli.representations.state.propagators._SEARCHED_QUBITS", 0)
    bound = StateSimulator(problem).trotter_error()
    assert (value.operator_is_bound, bound.operator_is_bound) == (False, True)
    assert 0 < value.operator < bound.operator < 0.1


@pytest.mark.parametrize("detuning", [0, 3e-7, 1e-5, 1e-3])
@pytest.mark.parametrize("tilt", [0.0, 0.04, 0.0495, 0.0502])
def test_a_horizon_holds_at_every_step_although_the_error_beats(tilt, detuning):
    """W is tilted, so that the infidelity beats up to 4·tilt², and D runs a little fast."""
    problem = posed({"kind": "pauli", "terms": [["Z0", 1.0]]}, "+")
    shape = Shape(1, (Gate("Y", (0,), 0),), ((0,),))
    trained = Diagonalisation(shape, np.array([2 * tilt, 0.2 + detuning]))
    step, is_lower_bound = StateSimulator(problem).horizon(trained)

    counts, start = np.arange(1, 10**6), state_vector(problem)
    w = expm(-1j * tilt * pauli("Y", (0,), 1))
    exact = start[:, None] * np.exp(np.outer([-0.1j, 0.1j], counts))
    turns = np.exp(np.outer([-0.5j, 0.5j], counts * (0.2 + detuning)))
    ours = w @ ((w.conj().T @ start)[:, None] * turns)
    failing = counts[abs(np.sum(exact.conj() * ours, axis=0)) ** 2 < 0.99]
    if not failing.size:
        assert step >= counts[-1]
    elif is_lower_bound:
        assert failing[0] / 3 < step < failing[0]
    else:
        assert step == failing[0] - 1
