from itertools import combinations

import numpy as np
import pytest
from qiskit.quantum_info import Statevector
from scipy.linalg import expm
from scipy.sparse.linalg import expm_multiply

import vffcli
from tests.representations.operators import encoded, encoder, hidden, hopping, paulis, quadratic
from tests.representations.structured import (
    alone,
    assert_exact,
    assert_same_trajectory,
    product_state,
    random_strings,
    solve,
)
from vffcli.circuits.length import on_coupling
from vffcli.errors import InputError
from vffcli.representations.registry import Registry


def block(wires, qubits, rng):
    """Every Pauli string on two qubits."""
    return paulis([(a + b, wires, rng.normal()) for a in "IXYZ" for b in "IXYZ"][1:], qubits)


def graph(vertices, rng):
    """A random connected graph."""
    tree = {(int(rng.integers(v)), v) for v in range(1, vertices)}
    return sorted(tree | {e for e in combinations(range(vertices), 2) if rng.random() < 0.3})


def ring(kind, qubits, rng):
    drawn = {"uniform": [0.5, 1.5]}
    model = {"kind": kind, "qubits": qubits, "periodic": True, "j": drawn, "h": drawn}
    problem = vffcli.load_config({"model": model, "seed": int(rng.integers(100))})
    return paulis([(p.axes, p.qubits, c) for p, c in problem.hamiltonian.terms], qubits)


def ising_with_ends(ends, qubits, rng):
    terms = [("ZZ", [q, q + 1]) for q in range(qubits - 1)] + [("X", [q]) for q in range(qubits)]
    return paulis([(*term, rng.normal()) for term in terms + [("Z", [q]) for q in ends]], qubits)


def with_twins(rng):
    """A chain, some of whose terms come again times Z on a last qubit."""
    chain = quadratic([(k, k + 1) for k in range(9)], 6, rng)
    return chain + (chain[::3] @ paulis([("Z", [5], 0.6)], 6))


KINDS = {
    "blocks": lambda rng: (
        block([0, 3], 6, rng) + block([1, 4], 6, rng) + paulis([("ZZ", [2, 5], 1)], 6)
    ),
    "even graph": lambda rng: quadratic(graph(12, rng), 6, rng),
    "odd graph": lambda rng: quadratic(graph(11, rng), 6, rng),
    "two graphs": lambda rng: quadratic(
        graph(7, rng) + [(a + 7, b + 7) for a, b in graph(7, rng)], 7, rng
    ),
    "xy ring": lambda rng: ring("xy", 5, rng),
    "ising ring": lambda rng: ring("ising", 6, rng),
    "twins": with_twins,
    "one boundary field": lambda rng: ising_with_ends([0], 5, rng),
    "two boundary fields": lambda rng: ising_with_ends([0, 5], 6, rng),
}


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("kind", KINDS)
def test_a_hidden_structure_is_found_and_solved(kind, seed):
    rng = np.random.default_rng(seed)
    problem, result, trained = solve(hidden(KINDS[kind](rng), rng), "parts")
    assert result.report.converged
    assert kind in ("blocks", "two graphs") or result.report.iterations == 0
    assert_exact(problem, trained)


@pytest.mark.parametrize("kind", ["even graph", "ising ring"])
def test_one_term_that_breaks_the_structure_is_noticed(kind):
    rng = np.random.default_rng(0)
    free = quadratic(graph(28, rng), 14, rng) if kind == "even graph" else ring("ising", 14, rng)
    assert solve(hidden(free, rng))[1].report.converged
    with pytest.raises(
        InputError, match=r"(?s)no fixed-depth circuit for all times.*until: T.*one initial state"
    ):
        solve(hidden(free + paulis([("ZYZ", [1, 4, 9], 1e-6)], 14), rng))


@pytest.mark.parametrize("is_hidden", [False, True])
@pytest.mark.parametrize("kind", KINDS)
def test_the_figures_are_true_or_marked_as_bounds(kind, is_hidden):
    rng = np.random.default_rng(5)
    operator = hidden(KINDS[kind](rng), rng) if is_hidden else KINDS[kind](rng)
    qubits = operator.num_qubits
    state = product_state(qubits, rng, "01" if kind == "xy ring" else "01+-")
    problem, _, trained = solve(operator, "parts", initial_state=state)
    wrong = trained.with_gamma(trained.gamma + rng.normal(0, 2e-3, len(trained.gamma)))
    ours, dense = alone(problem, "parts"), Registry(problem)["dense"].simulator
    arguments = wrong, [0, 3, 40], random_strings(25, qubits, rng)
    assert_same_trajectory(ours.trajectory(*arguments), dense.trajectory(*arguments))

    def figures(simulator):
        fit, errors = simulator.fit(wrong), simulator.errors(wrong, [1, 30])
        infidelities = 1 - np.array(errors.average_fidelity)
        distances = fit.total_error.operator, fit.total_error.hilbert_schmidt
        values = fit.cost, fit.hst_cost, *distances, *errors.cost, *errors.worst_case_error
        return np.array([*values, *infidelities]), fit.are_bounds and errors.are_bounds

    (found, are_bounds), (true, _) = figures(ours), figures(dense)
    assert (
        np.all(found >= true * (1 - 1e-6)) if are_bounds else found == pytest.approx(true, rel=1e-6)
    )


def test_separate_blocks_have_exact_figures_and_equal_ones_are_trained_once():
    one = block([0, 1], 2, np.random.default_rng(0))
    single = solve(one)[1].report
    many = sum(one.apply_layout([2 * k + 1, 2 * k + 2], 41) for k in range(20))
    section = {"steps": [10], "observables": ["Z1", "Z3 Z6", "Z0"]}
    problem, result, _ = solve(many, fastforward=section)
    assert (result.report.parts, result.report.errors_are_bounds) == (20, False)
    assert result.report.iterations < 10 * single.iterations
    evolved = abs(expm(-1j * one.to_matrix())[:, 0]) ** 2
    low, high = evolved @ [1, -1, 1, -1], evolved @ [1, 1, -1, -1]
    found = vffcli.fastforward(problem, result).report.observables
    assert np.ravel(list(found.values())) == pytest.approx([low, low * high, 1])


@pytest.mark.parametrize("name", ["Jordan–Wigner", "parity", "Bravyi–Kitaev"])
def test_hopping_on_a_torus_in_each_encoding_moves_particles_as_by_hand(name):
    matrix, operator = hopping(4, np.random.default_rng(1))
    circuit, occupied = encoder(name, 16), np.arange(16) % 3 == 0
    bits = occupied.copy()
    for gate in circuit.data:
        control, target = (circuit.find_bit(qubit).index for qubit in gate.qubits)
        bits[target] ^= bits[control]

    numbers = encoded(paulis([("Z", [q], 1) for q in range(16)], 16), name).paulis.to_labels()
    problem, result, _ = solve(
        encoded(operator, name),
        initial_state="".join(str(int(bit)) for bit in bits[::-1]),
        fastforward={"steps": [1000], "observables": numbers},
    )
    assert result.report.converged
    assert result.report.cx_count <= 2.25 * 16**2
    found = np.ravel(list(vffcli.fastforward(problem, result).report.observables.values()))
    assert found == pytest.approx(1 - 2 * abs(expm(-100j * matrix)) ** 2 @ occupied, abs=1e-9)


def test_a_circuit_with_other_parts_is_refused():
    rng = np.random.default_rng(0)
    problem, trained = solve(hidden(quadratic(graph(26, rng), 13, rng), rng))[::2]
    other = solve(hidden(quadratic(graph(26, rng), 13, rng), rng))[0]
    assert Registry(problem)["parts"].simulator.fit(trained).cost < 1e-20
    with pytest.raises(InputError, match="not those of H"):
        Registry(other)["parts"].simulator.fit(trained)


@pytest.mark.parametrize("ends", [[0], [12], [0, 12]])
def test_a_long_ising_chain_with_boundary_fields_agrees_with_its_state_vector(ends):
    operator = ising_with_ends(ends, 13, np.random.default_rng(0))
    section = {"steps": [20], "observables": ["Z0", "X5", "Z11 Z12", "Z6"]}
    problem, result, _ = solve(operator, fastforward=section)
    assert result.report.cx_count <= 2 * 13**2 + 12 * 13
    state = Statevector(expm_multiply(-2j * operator.to_matrix(sparse=True), np.eye(1, 2**13)[0]))
    expected = [state.expectation_value(paulis([(*p, 1)], 13)).real for p in problem.observables]
    found = np.ravel(list(vffcli.fastforward(problem, result).report.observables.values()))
    assert found == pytest.approx(expected, abs=1e-9)


def test_modes_that_are_tied_through_a_parity_are_not_listed_as_a_spectrum():
    chain = [("XX", [q, q + 1], 0.5) for q in range(6)] + [("Z", [q], 1) for q in range(7)]
    problem, result, _ = solve(paulis([*chain, ("Z" * 7, range(7), -0.9)], 14))
    with pytest.raises(InputError, match="no sums of single-particle energies"):
        vffcli.spectrum(problem, result)


def test_parts_that_lie_on_a_coupling_map_keep_to_it():
    terms = [("XX", [2, 3], 1), ("YY", [2, 3], 0.5), ("Z", [2], 0.3), ("X", [3], 0.4)]
    operator = paulis([*terms, ("ZZ", [0, 1], 1), ("ZZ", [1, 5], 0.7)], 6)
    problem, _, trained = solve(operator, "parts", ansatz={"coupling": "line", "effort": "quick"})
    assert on_coupling(trained.shape, problem.config.ansatz)
    assert_exact(problem, trained)


def test_small_free_parts_are_constructed_where_that_is_shorter_than_a_search():
    rng = np.random.default_rng(0)
    chain = paulis([(axes, [q, q + 1], rng.normal()) for q in range(8) for axes in ("XX", "YY")], 9)
    assert solve(hidden(chain, rng))[1].report.iterations == 0


def test_the_energy_is_known_where_its_terms_are_not_unless_the_circuit_is_wrong():
    star = [("ZZ", (0, q), 0.1 * q) for q in range(1, 13)] + [
        ("X", (q,), 0.5) for q in range(1, 13)
    ]
    named = {"name": "bond", "terms": [["Z0 Z1", 1]]}
    section = {"steps": [0, 70], "observables": ["energy", named]}
    problem, result, trained = solve(
        paulis(star, 13), initial_state="+" + "0" * 10 + "10", fastforward=section
    )
    # Qubit 1 opposes the centre, qubits 2 to 11 agree with it, and qubit 12 lies along its field.
    energy = -0.1 + 0.1 * sum(range(2, 12)) + 0.5
    report = vffcli.fastforward(problem, result).report
    assert report.observables == {"energy": pytest.approx([energy] * 2), "bond": [None] * 2}
    assert report.warnings
    result.arrays["gamma"] = 1.01 * trained.gamma
    report = vffcli.fastforward(problem, result).report
    assert report.observables["energy"][1] is None
    assert report.exact_observables["energy"] == pytest.approx([energy] * 2)
