from dataclasses import asdict, replace

import numpy as np
import pytest
from scipy.linalg import expm

from tests.representations.fermion.chains import (
    KINDS,
    chain_of,
    disguised,
    pauli_sum,
    problem_of,
    solve,
)
from vffcli.circuits.ansatz import build_shape
from vffcli.circuits.diagonalisation import Diagonalisation
from vffcli.circuits.gates import Gate
from vffcli.config.sections import Ansatz
from vffcli.errors import InputError
from vffcli.hamiltonians.pauli import Pauli
from vffcli.representations.dense.simulator import DenseSimulator
from vffcli.representations.registry import Registry


def alone(problem):
    """A simulator that cannot turn to dense matrices."""
    simulator = Registry(problem)["fermion"].simulator
    simulator.general = None
    return simulator


def solved(problem, rng=None, noise=0.0):
    trained = solve(problem.hamiltonian, problem.config.evolution)
    if rng is None:
        return trained
    shifts = noise * rng.normal(size=trained.shape.size)
    return replace(trained, parameters=trained.parameters + shifts)


def assert_agree(found, expected):
    """All that the rotations give; `None` is checked where it is expected."""
    for name, value in found.items():
        if isinstance(value, dict):
            assert_agree(value, expected[name])
        elif value is not None:
            assert value == pytest.approx(expected[name], abs=1e-10), name


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("case", range(8))
def test_every_figure_agrees_with_dense_matrices(kind, case):
    rng = np.random.default_rng([case, KINDS.index(kind)])
    n = case + 1 if case < 6 or KINDS.index(kind) % 2 == case % 2 else 3
    tilt = rng.random() < 0.25
    evolution = {
        "method": "exact" if tilt or rng.random() < 0.3 else "trotter",
        "dt": float(rng.choice([0.05, 0.3])),
        "order": int(rng.choice([1, 2, 4])),
        "substeps": int(rng.integers(1, 3)),
    }
    state = "".join(rng.choice(list("01+-"), n))
    hamiltonian = disguised(chain_of(kind, n, rng), rng, tilt=tilt)
    problem = problem_of(hamiltonian, evolution=evolution, initial_state=state)
    trained = solved(problem, rng, noise=rng.choice([0, 1e-3, 0.1, 2]))
    supports = [rng.permutation(n)[: rng.integers(1, 6)].tolist() for _ in range(8)]
    observables = [Pauli.of("".join(rng.choice(list("XYZ"), len(s))), s) for s in supports]
    steps = [0, 1, 300]

    def figures(simulator):
        return {
            "trotter": asdict(simulator.trotter_error()),
            "fit": asdict(simulator.fit(trained)),
            "errors": asdict(simulator.errors(trained, steps)),
            "trajectory": asdict(simulator.trajectory(trained, steps, observables)),
        }

    found = figures(alone(problem))
    assert None not in (*found["trotter"].values(), *found["errors"]["worst_case_error"])
    known = (found["errors"][name] for name in ("cost", "trotter_average_fidelity"))
    assert tilt or None not in (*known, *found["trajectory"].values())
    assert_agree(found, figures(DenseSimulator(problem)))


def test_tiny_costs_keep_their_digits():
    problem = problem_of(chain_of("general", 5, np.random.default_rng(0)))
    coarse, fine = (
        alone(problem).fit(solved(problem, np.random.default_rng(1), noise))
        for noise in (1e-6, 1e-11)
    )
    assert fine.lhst_cost / coarse.lhst_cost == pytest.approx(1e-10, rel=1e-3, abs=0)
    assert fine.hst_cost / coarse.hst_cost == pytest.approx(1e-10, rel=1e-3, abs=0)
    assert 0 <= alone(problem).fit(solved(problem)).cost < 1e-27


@pytest.mark.parametrize("dt", [0.8, 1.5, 2.5, 3.1, 6.0])
def test_the_trotter_error_of_a_long_step_is_exact_or_a_bound(dt):
    hamiltonian = chain_of("critical", 3, np.random.default_rng(0))
    problem = problem_of(hamiltonian, evolution={"method": "trotter", "dt": dt})
    found, truth = alone(problem).trotter_error(), DenseSimulator(problem).trotter_error()
    assert found.operator == pytest.approx(2 if found.operator_is_bound else truth.operator)
    assert Registry(problem)["fermion"].simulator.trotter_error().operator == pytest.approx(
        truth.operator
    )


def test_a_product_state_of_any_direction():
    rng = np.random.default_rng(2)
    state = np.ones(1)
    for spinor in rng.normal(size=(4, 4)).view(complex):
        state = np.kron(state, spinor / np.linalg.norm(spinor))
    problem = replace(problem_of(chain_of("ising", 4, rng)), initial_state=state)
    arguments = solved(problem, rng, 0.1), [0, 7], [Pauli("Z", (2,)), Pauli("XYZY", (0, 1, 2, 3))]
    expected = asdict(DenseSimulator(problem).trajectory(*arguments))
    assert_agree(asdict(alone(problem).trajectory(*arguments)), expected)


def test_a_circuit_in_another_frame_of_the_same_axes():
    rng = np.random.default_rng(3)
    problem = problem_of(chain_of("xy", 4, rng))
    trained = solved(problem)
    flips = (Gate("X", (1,), scale=np.pi), Gate("Z", (1,), scale=0.4), Gate("Y", (2,), scale=np.pi))
    shape = replace(trained.shape, eigenbasis=trained.shape.eigenbasis + flips)
    trained = replace(trained, shape=shape)
    assert_agree(asdict(alone(problem).fit(trained)), asdict(DenseSimulator(problem).fit(trained)))


def test_magnetisations_of_a_long_chain_match_the_hopping_matrix():
    n, steps, rng = 40, 10**6, np.random.default_rng(4)
    j, h = rng.uniform(0.5, 1.5, n - 1), rng.uniform(-1, 1, n)
    terms = [(a, (k, k + 1), -j[k]) for k in range(n - 1) for a in ("XX", "YY")]
    terms += [("Z", (k,), h[k]) for k in range(n)]
    problem = problem_of(pauli_sum(n, terms), initial_state="1" * 20 + "0" * 20)
    simulator, trained = Registry(problem)["fermion"].simulator, solved(problem)
    found = simulator.trajectory(trained, [steps], simulator.chain.magnetisations)
    hopping = -2 * (np.diag(j, 1) + np.diag(j, -1) + np.diag(h))
    density = (abs(expm(-1j * hopping * 0.1 * steps)[:, 20:]) ** 2).sum(axis=1)
    assert np.ravel(list(found.observables.values())) == pytest.approx(1 - 2 * density, abs=1e-7)
    assert simulator.errors(trained, [10**12]).average_fidelity[0] > 0.999


def test_small_problems_fall_back_to_matrices_and_large_ones_say_why_not():
    rng = np.random.default_rng(5)
    problem = problem_of(chain_of("xy", 3, rng), initial_state="random")
    arguments = solved(problem), [5], [Pauli("X", (1,))]
    expected = DenseSimulator(problem).trajectory(*arguments)
    assert Registry(problem)["fermion"].simulator.trajectory(*arguments) == expected
    with pytest.raises(InputError, match="product state"):
        alone(problem).trajectory(*arguments)
    shape = build_shape(Ansatz(), 3)
    generic = Diagonalisation(shape, rng.normal(size=shape.size))
    assert Registry(problem)["fermion"].simulator.fit(generic) == DenseSimulator(problem).fit(
        generic
    )
    with pytest.raises(InputError, match="free-fermion gates"):
        alone(problem).fit(generic)
