import numpy as np
import pytest
from scipy.linalg import expm

from tests.plain import first_order_step, infidelity, matrix, vff_unitary
from vffcli.circuits.diagonalisation import Diagonalisation
from vffcli.config.loading import problem_from, read_example, read_source, resolve
from vffcli.errors import InputError
from vffcli.stages.checks import check
from vffcli.stages.train.compute import read_snapshots, train

HUBBARD = {"kind": "hubbard", "u": 0.1}
HEISENBERG = {"kind": "heisenberg", "qubits": 3, "jx": 8, "jy": 10, "jz": 5, "h": 1}
TROTTER = {"method": "trotter"}
TIGHT = {"threshold": 1e-10}
QUICK = {"effort": "quick"}


def run(model, *, start=None, between=None, **sections):
    problem = problem_from({"model": model, **sections})
    check(problem, ["train"])
    result = train(problem, start=start, between=between)
    return problem, result.report, Diagonalisation.from_arrays(result.arrays)


def true_error(problem, trained, steps=1):
    evolution = problem.config.evolution
    if evolution.method == "exact":
        target = expm(-1j * steps * evolution.dt * matrix(problem.hamiltonian))
    else:
        target = np.linalg.matrix_power(first_order_step(problem.hamiltonian, evolution.dt), steps)
    return infidelity(target, vff_unitary(trained, steps))


@pytest.mark.parametrize(
    ("model", "most_cx"),
    [
        (HUBBARD, 4),
        (HEISENBERG, 30),
        ({"kind": "xy", "qubits": 5}, 40),
        ({"kind": "heisenberg", "qubits": 4, "jx": 1, "jy": 0.8, "jz": 0.5, "h": 0.3}, 100),
    ],
)
def test_auto_is_short_and_lasts(model, most_cx):
    problem, report, trained = run(model, evolution=TROTTER, training=TIGHT, ansatz=QUICK)
    assert report.converged
    assert report.cx_count <= most_cx
    assert true_error(problem, trained, 1000) < 1e-3


def test_the_symmetries_of_a_molecule_are_used(tmp_path):
    (tmp_path / "h2.yaml").write_text(read_example("h2").text)
    problem = resolve(read_source(tmp_path / "h2.yaml", ["ansatz.effort=quick"]))
    result = train(problem)
    assert result.report.cx_count <= 50
    assert any("symmetries" in means for means in result.report.strategies)
    assert true_error(problem, Diagonalisation.from_arrays(result.arrays), 1000) < 1e-3


@pytest.mark.parametrize("seed", range(6))
def test_random_sums_converge_on_the_right_branch(seed):
    rng = np.random.default_rng(seed)
    labels = ["".join(rng.choice(list("IXYZ"), 3)) for _ in range(2 + 3 * seed)]
    model = {"kind": "pauli", "terms": [[label, 10 * rng.normal()] for label in labels]}
    problem, report, trained = run(model, seed=seed, training=TIGHT, ansatz=QUICK)
    assert report.converged
    assert true_error(problem, trained, 0.37) < 1e-9


@pytest.mark.parametrize("cost", ["lhst", "hst"])
@pytest.mark.parametrize(
    "ansatz",
    [
        {"kind": "layered", "entangler": "zz"},
        {"kind": "layered", "entangler": "xx"},
        {"kind": "layered", "entangler": "cx"},
        {"kind": "random", "layers": 5},
    ],
)
def test_a_fixed_ansatz_stays_as_asked(ansatz, cost):
    problem, report, trained = run(HUBBARD, ansatz=ansatz, training={"cost": cost, **TIGHT})
    assert true_error(problem, trained) < 2e-10
    assert report.cost == getattr(report, f"{cost}_cost")
    assert sum(len(g.qubits) == 2 for g in trained.shape.eigenbasis) == ansatz.get("layers", 3)


def test_shared_angles_cannot_split_the_singlet_from_its_triplet():
    """Such a W commutes with SWAP, so the levels −u and u must share one phase."""
    ansatz = {"kind": "layered", "entangler": "xx", "translation_invariant": True}
    problem, report, trained = run(HUBBARD, ansatz=ansatz, training={"cost": "hst"})
    assert not report.converged
    assert report.cost == pytest.approx(np.sin(0.01) ** 2 / 2, rel=1e-3)
    assert true_error(problem, trained) == pytest.approx(0.8 * report.cost)
    assert run({"kind": "hubbard"}, ansatz=ansatz, training=TIGHT)[1].converged


@pytest.mark.parametrize("seed", range(4))
def test_the_papers_heisenberg_ansatz_converges(seed):
    ansatz = {"kind": "layered", "layers": 10, "diagonal": 2}
    problem, _, trained = run(HEISENBERG, seed=seed, ansatz=ansatz, training=TIGHT)
    assert true_error(problem, trained, 0.2) < 1e-9


@pytest.mark.parametrize("optimizer", ["lbfgs", "gd"])
def test_other_optimizers(optimizer):
    training = {"optimizer": optimizer, "learning_rate": 2, "threshold": 1e-7}
    problem, _, trained = run({"kind": "single_qubit"}, evolution={"dt": 0.5}, training=training)
    assert true_error(problem, trained) < 1e-7


def test_gradient_descent_spends_its_whole_budget():
    training = {"optimizer": "gd", "max_iterations": 300, "learning_rate": 1e-6}
    _, report, _ = run(HUBBARD, ansatz={"kind": "layered"}, training=training)
    assert (report.converged, report.iterations) == (False, 300)


def test_the_budget_covers_every_start():
    _, report, _ = run(HEISENBERG, training={"max_iterations": 7, **TIGHT})
    assert (report.converged, report.iterations) == (False, 7)


def test_a_stalled_w_grows_if_it_may():
    shallow = {"kind": "layered", "layers": 1}
    assert not run(HEISENBERG, ansatz=shallow, training={"restarts": 1})[1].converged
    _, report, _ = run(HEISENBERG, ansatz={**shallow, "max_layers": 12})
    assert report.converged
    assert "growth of W" in report.strategies


def test_a_coupling_map_binds_w_and_d():
    ansatz = {"coupling": [[0, 2], [2, 1]], **QUICK}
    problem, _, trained = run(HEISENBERG, ansatz=ansatz, training=TIGHT)
    used = {frozenset(g.qubits) for g in trained.gates() if g.name == "cx"}
    assert used == {frozenset({0, 2}), frozenset({1, 2})}
    assert true_error(problem, trained) < 1e-9


def test_a_cap_is_kept_and_the_horizon_is_true():
    model, horizons = {"kind": "heisenberg", "qubits": 3, "jz": 0.03, "h": 0.3}, []
    for cap in (0, 14):
        problem, report, trained = run(model, ansatz={"max_cx": cap, **QUICK}, training=TIGHT)
        assert not report.converged
        assert report.cx_count <= cap
        assert true_error(problem, trained, report.horizon) <= 1e-2
        assert true_error(problem, trained, int(1.02 * report.horizon) + 1) > 1e-2
        horizons.append(report.horizon)
    assert horizons[1] > 10 * max(horizons[0], 1)


def test_a_weakly_interacting_chain_starts_from_its_free_part():
    model = {"kind": "heisenberg", "qubits": 7, "jz": 0.002, "h": 0.3}
    problem, report, trained = run(model, ansatz=QUICK, training={"threshold": 1e-6})
    assert "start from the free-fermion part" in report.strategies
    assert true_error(problem, trained) < 7e-6


def test_a_target_is_certified_and_true():
    target = {"fidelity": 0.99, "steps": 30}
    problem, report, trained = run(
        HUBBARD, evolution=TROTTER, ansatz={"kind": "layered"}, training={"target": target}
    )
    assert report.threshold == pytest.approx(1.5164628e-6, rel=1e-6)
    true = 1 - infidelity(expm(-3j * matrix(problem.hamiltonian)), vff_unitary(trained, 30))
    assert 0.99 <= report.target_fidelity <= true


def test_an_impossible_target_names_remedies_that_work():
    training = {"target": {"fidelity": 0.99, "steps": 100}}
    with pytest.raises(InputError, match=r"`method: exact` or `order: 2` or .*`dt: 0\.05`"):
        run(HUBBARD, evolution=TROTTER, training=training)
    for remedy in ({"order": 2}, {"dt": 0.05}):
        assert run(HUBBARD, evolution=TROTTER | remedy, training=training)[1].converged


def test_a_dominant_trotter_error_is_told():
    _, report, _ = run(HEISENBERG, evolution=TROTTER, ansatz=QUICK)
    assert report.horizon == 0
    assert "Trotter error of one step (1.45)" in report.warnings[0]
    assert run(HEISENBERG, ansatz=QUICK)[1].warnings == []


def test_snapshots_are_the_first_circuits_under_their_marks():
    training = {"snapshots": [1e-5, 1e-3], "threshold": 1e-8}
    problem = problem_from({"model": HUBBARD, "ansatz": {"kind": "layered"}, "training": training})
    result = train(problem)
    assert [snapshot.mark for snapshot in result.report.snapshots] == [1e-3, 1e-5]
    history = result.arrays["history_cost"]
    for snapshot, circuit in zip(result.report.snapshots, read_snapshots(result), strict=True):
        assert snapshot.cost == pytest.approx(history[history <= snapshot.mark][0])
        assert snapshot.cost / 2 < true_error(problem, circuit) < 2 * snapshot.cost


def test_a_warm_start_gains_layers_but_loses_none():
    layered = {"kind": "layered", "layers": 3}
    _, first, start = run(HUBBARD, ansatz=layered, training=TIGHT)
    _, deeper, trained = run(HUBBARD, ansatz=layered | {"layers": 5}, start=start)
    assert deeper.iterations == 0
    assert deeper.cost == pytest.approx(first.cost, rel=1e-3, abs=1e-20)
    assert sum(len(g.qubits) == 2 for g in trained.shape.eigenbasis) == 5
    with pytest.raises(InputError, match="deeper than this ansatz"):
        run(HUBBARD, ansatz=layered | {"layers": 2}, start=start)
    with pytest.raises(InputError, match="has 2 qubits and this one 3"):
        run(HEISENBERG, start=start)


def test_a_stalled_sweep_point_is_retried_in_smaller_steps():
    ansatz, asked = {"kind": "layered", "layers": 0}, []

    def between(fraction):
        asked.append(fraction)
        return problem_from({"model": {"kind": "hubbard", "u": fraction}, "ansatz": ansatz})

    start = run({"kind": "hubbard"}, ansatz=ansatz)[2]
    _, report, _ = run({"kind": "hubbard", "u": 1}, ansatz=ansatz, start=start, between=between)
    assert asked == [0.25, 0.5, 0.75]
    assert not report.converged
    assert report.cost <= report.initial_cost


@pytest.mark.parametrize("terms", [[["I", 2.0]], [["Z0 Z1", 1], ["Z1 Z2", 1], ["Z0 Z2", 1]]])
def test_a_diagonal_hamiltonian_needs_no_w(terms):
    _, report, trained = run({"kind": "pauli", "terms": terms, "qubits": 3})
    assert report.converged
    assert not any(len(gate.qubits) == 2 for gate in trained.shape.eigenbasis)


@pytest.mark.parametrize(
    ("sections", "key"),
    [
        ({"model": {"kind": "heisenberg", "qubits": 13}}, "model"),
        ({"model": HEISENBERG | {"qubits": 9}, "training": {"optimizer": "lm"}}, "optimizer"),
        ({"model": HUBBARD, "ansatz": {"kind": "layered", "max_cx": 4}}, "max_cx"),
        ({"model": HEISENBERG | {"qubits": 12}, "fastforward": {"steps": {"stop": 999}}}, "steps"),
    ],
)
def test_what_cannot_be_done_is_refused_at_once(sections, key):
    with pytest.raises(InputError) as refusal:
        check(problem_from(sections), ["train", "fastforward"])
    assert key in refusal.value.key
