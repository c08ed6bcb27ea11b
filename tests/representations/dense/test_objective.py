import multiprocessing
import threading
import tracemalloc

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from qiskit import QuantumCircuit
from qiskit.quantum_info import Statevector
from scipy.stats import unitary_group

from tests.representations.dense import twin
from vffcli.circuits.ansatz import build_shape
from vffcli.circuits.gates import Gate, cx
from vffcli.circuits.shape import Shape
from vffcli.config.sections import Ansatz
from vffcli.matrices.distances import hst_cost, lhst_cost
from vffcli.matrices.operators import circuit_matrix
from vffcli.representations.dense.kernel import sweep
from vffcli.representations.dense.kernel.block_sweep import block_sweep
from vffcli.representations.dense.kernel.blocks import fuse
from vffcli.representations.dense.kernel.layer_sweep import layer_sweep
from vffcli.representations.dense.objective import DenseObjective, cost_metric

COSTS = pytest.mark.parametrize("cost", ["lhst", "hst"])
# The first takes the sweep of layers, the second that of blocks.
ENTANGLERS = pytest.mark.parametrize("entangler", ["cx", "givens"])
SEEDED = settings(derandomize=True, database=None, deadline=None, max_examples=60)
SEEDS = st.integers(0, 2**32)
GATE_SETS = [twin.ANY_ENTANGLER, ["ZZ"], ["CX"], ["XX", "CX"], ["YY", "XZ", "ZY", "G"]]


def random_case(seed, qubits, **options):
    rng = np.random.default_rng(seed)
    shape = twin.random_shape(rng, qubits, **options)
    return unitary_group.rvs(1 << qubits, random_state=rng), shape, rng.normal(size=shape.size)


def layered_case(qubits, entangler, layers=3):
    ansatz = Ansatz(kind="layered", layers=layers, diagonal=2, entangler=entangler)
    shape = build_shape(ansatz, qubits)
    parameters = np.random.default_rng(qubits).normal(size=shape.size)
    return matrix_of_v(shape, parameters), shape, parameters


def matrix_of_v(shape, parameters):
    return circuit_matrix(twin.gates_of_v(shape), parameters, shape.qubits)


@SEEDED
@given(SEEDS, st.integers(1, 5), st.integers(0, 20), st.sampled_from(["lhst", "hst"]))
def test_cost_gradient_and_metric_match_the_twin(seed, qubits, gates, cost):
    target, shape, parameters = random_case(seed, qubits, gates=gates)
    objective = DenseObjective(target, shape, cost=cost, steps=3)
    expected = twin.linearise(target, shape, parameters, cost, steps=3)
    assert np.abs(expected[1]).max() > 1e-6
    for found, wanted in zip(objective.linearise(parameters), expected, strict=True):
        np.testing.assert_allclose(found, wanted, atol=1e-12)
    assert objective.cost(parameters) == objective.gradient(parameters)[0]
    metric = cost_metric(shape, parameters, cost=cost, steps=3)
    np.testing.assert_allclose(metric, expected[2], atol=1e-12)


@SEEDED
@given(SEEDS, st.integers(1, 8), st.integers(0, 60), st.booleans(), st.sampled_from(GATE_SETS))
def test_the_two_sweeps_agree(seed, qubits, gates, local, entanglers):
    target, shape, parameters = random_case(seed, qubits, gates=gates, entanglers=entanglers)
    table = fuse(shape)
    blocks, layers = (
        each.evaluate(target, parameters, steps=2.0, local=local, with_gradient=True)
        for each in (block_sweep(table, len(target)), layer_sweep(table, shape))
    )
    assert layers[0] == pytest.approx(blocks[0], abs=1e-13)
    np.testing.assert_allclose(layers[1], blocks[1], atol=1e-13)


def test_few_qubits_compile_no_sweep(monkeypatch):
    for name in ("fuse", "block_sweep", "layer_sweep"):
        monkeypatch.setattr(f"vffcli.representations.dense.objective.{name}", None)
    target, shape, parameters = layered_case(4, "givens")
    assert DenseObjective(target, shape).linearise(parameters + 0.1)[0] > 1e-4


def test_a_layer_may_turn_about_strings_that_depend_on_each_other():
    wires = [(0,), (1,), (0, 1), (0,), (0,), (1, 2), (0, 2), (2,), (0, 1), (0,)]
    shape = Shape(
        3, tuple(Gate("X" * len(on), on, k) for k, on in enumerate(wires)), ((0,), (1, 2))
    )
    target, parameters = unitary_group.rvs(8, random_state=0), np.sin(np.arange(1.0, 13))
    layers = layer_sweep(fuse(shape), shape)
    found = layers.evaluate(target, parameters, steps=3.0, local=True, with_gradient=True)
    expected = twin.linearise(target, shape, parameters, "lhst", steps=3)
    np.testing.assert_allclose(np.hstack(found), np.hstack(expected[:2]), atol=1e-13)


@COSTS
@pytest.mark.parametrize("entangler", ["zz", "xx", "cx", "givens"])
@pytest.mark.parametrize("qubits", [2, 6, 8])
def test_the_gradient_is_the_slope_of_the_plain_cost(qubits, entangler, cost):
    target, shape, parameters = layered_case(qubits, entangler)
    rng = np.random.default_rng(0)
    parameters += 0.05 * rng.normal(size=shape.size)
    nudge = 1e-6 * rng.normal(size=shape.size)
    plain = {"lhst": lhst_cost, "hst": hst_cost}[cost]
    below, here, above = (
        plain(target, matrix_of_v(shape, parameters + k * nudge)) for k in (-1, 0, 1)
    )
    value, gradient = DenseObjective(target, shape, cost=cost).gradient(parameters)
    assert value == pytest.approx(here, rel=1e-11)
    assert gradient @ nudge == pytest.approx((above - below) / 2, rel=1e-6, abs=0)


@pytest.mark.parametrize("seed", range(3))
def test_the_costs_are_those_of_the_test_circuit_on_two_registers(seed):
    qubits = 3
    _, shape, parameters = random_case(seed, qubits, gates=20)
    target = twin.circuit(twin.gates_of_v(shape), parameters + 0.2, qubits)
    v = twin.circuit(twin.gates_of_v(shape), parameters, qubits)

    def measure(second):
        pairs = QuantumCircuit(2 * qubits)
        pairs.h(range(qubits))
        pairs.cx(range(qubits), range(qubits, 2 * qubits))
        test = pairs.copy()
        test.unitary(target, range(qubits))
        test.unitary(second, range(qubits, 2 * qubits))
        state = Statevector(test.compose(pairs.inverse()))
        fidelities = [state.probabilities([q, qubits + q])[0] for q in range(qubits)]
        return 1 - np.mean(fidelities), 1 - state.probabilities()[0]

    ours = [DenseObjective(target, shape, cost=cost).cost(parameters) for cost in ("lhst", "hst")]
    assert ours == pytest.approx(measure(v.conj()), abs=1e-12)
    assert ours != pytest.approx(measure(v), abs=1e-3)
    assert ours != pytest.approx(measure(v.conj().T), abs=1e-3)


@SEEDED
@given(SEEDS, st.integers(1, 6), st.floats(-10, 0))
def test_the_global_cost_lies_between_the_local_one_and_n_times_it(seed, qubits, exponent):
    _, shape, parameters = random_case(seed, qubits, gates=20)
    target = matrix_of_v(shape, parameters + 10**exponent)
    local, whole = (DenseObjective(target, shape, cost=c).cost(parameters) for c in ("lhst", "hst"))
    slack = 1 + 1e-13 / 10**exponent
    assert 0 < local <= whole * slack
    assert whole <= qubits * local * slack


@pytest.mark.parametrize(
    ("gates", "expected"), [([cx(0, 1)], 0.5), ([cx(0, 1), cx(1, 0), cx(0, 1)], 0.75)]
)
def test_cx_and_swap_against_the_identity(gates, expected):
    target = twin.circuit(gates, [], 2)
    assert DenseObjective(target, Shape(2, (), ())).cost([]) == pytest.approx(expected, abs=1e-15)
    assert lhst_cost(target, np.eye(4)) == pytest.approx(expected, abs=1e-15)


@COSTS
@ENTANGLERS
@pytest.mark.parametrize("qubits", [3, 7])
def test_a_tiny_cost_keeps_its_digits(qubits, entangler, cost):
    target, shape, parameters = layered_case(qubits, entangler)
    objective = DenseObjective(np.exp(0.7j) * target, shape, cost=cost)
    assert 0 <= objective.cost(parameters) < 1e-28
    nudge = 1e-12 * np.random.default_rng(1).normal(size=shape.size)
    value, gradient, metric = objective.linearise(parameters + nudge)
    assert value == pytest.approx(nudge @ metric @ nudge / 2, rel=1e-3, abs=0)
    assert np.linalg.norm(gradient - metric @ nudge) < 1e-3 * np.linalg.norm(gradient)


@COSTS
def test_gauss_newton_steps_converge_quadratically(cost):
    target, shape, parameters = layered_case(3, "zz", layers=2)
    objective = DenseObjective(target, shape, cost=cost)
    parameters += 1e-3 * np.random.default_rng(2).normal(size=shape.size)
    assert objective.cost(parameters) > 1e-7
    for _ in range(6):
        _, gradient, metric = objective.linearise(parameters)
        parameters -= np.linalg.lstsq(metric, gradient, rcond=1e-12)[0]
    assert objective.cost(parameters) < 1e-26


@pytest.mark.parametrize(("qubits", "entangler"), [(10, "zz"), (8, "xx")])
def test_half_turns_on_every_qubit_overflow_nothing(qubits, entangler):
    """The sweep of layers divides by cos(θ/2)."""
    target, shape, parameters = layered_case(qubits, entangler, layers=2)
    parameters[[gate.parameter for gate in shape.eigenbasis if "X" in gate.axes]] = 29 * np.pi
    (value, gradient), expected = (
        each.evaluate(target, parameters, steps=1.0, local=True, with_gradient=True)
        for each in (layer_sweep(fuse(shape), shape), block_sweep(fuse(shape), len(target)))
    )
    assert value == pytest.approx(expected[0], abs=1e-13)
    np.testing.assert_allclose(gradient, expected[1], atol=1e-13)


@ENTANGLERS
def test_the_number_of_threads_changes_no_bit(entangler, monkeypatch):
    target, shape, parameters = layered_case(8, entangler)
    objective, results = DenseObjective(target, shape), []
    for count in (1, 2, 5):
        monkeypatch.setattr(sweep, "cores", lambda count=count: count)
        value, gradient = objective.gradient(parameters + 0.1)
        results.append((value, gradient.tobytes()))
    assert any(thread.name.startswith("vffcli") for thread in threading.enumerate())
    assert len(set(results)) == 1


@pytest.mark.parametrize(("qubits", "granted"), [(5, 64), (8, 1)])
def test_no_thread_is_started_for_a_small_problem_or_on_one_core(qubits, granted, monkeypatch):
    monkeypatch.setattr(sweep, "cores", lambda: granted)
    monkeypatch.setattr(sweep, "_pool", lambda _: pytest.fail("a thread was asked for"))
    target, shape, parameters = layered_case(qubits, "zz", layers=6)
    assert DenseObjective(target, shape).gradient(parameters + 0.1)[0] > 0


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_forked_worker_gets_threads_of_its_own(monkeypatch):
    monkeypatch.setattr(sweep, "cores", lambda: 2)
    target, shape, parameters = layered_case(8, "zz")
    objective, context = DenseObjective(target, shape), multiprocessing.get_context("fork")
    expected, answers = objective.cost(parameters + 0.1), context.Queue()
    worker = context.Process(
        target=lambda: answers.put((objective.cost(parameters + 0.1), threading.active_count())),
        daemon=True,
    )
    worker.start()
    assert answers.get(timeout=60) == (expected, 2)
    worker.join()


@ENTANGLERS
def test_a_deep_circuit_takes_the_memory_of_a_few_matrices(entangler):
    shape = build_shape(Ansatz(kind="layered", layers=20, entangler=entangler), 9)
    target = np.eye(512, dtype=complex)
    objective, parameters = DenseObjective(target, shape), np.ones(shape.size)
    objective.gradient(parameters)
    tracemalloc.start()
    objective.gradient(parameters)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert target.nbytes <= peak < 3 * target.nbytes


def test_any_kind_of_array_will_do():
    target, shape, parameters = random_case(0, 3, gates=10)
    expected = DenseObjective(target, shape).cost(parameters)
    strided = np.repeat(parameters, 2)[::2]
    parameters.flags.writeable = False
    for values in (parameters, strided, list(parameters)):
        assert DenseObjective(np.asfortranarray(target), shape).cost(values) == expected


@pytest.mark.parametrize(
    ("size", "gate", "term", "count", "cost", "message"),
    [
        (4, Gate("X", (0,), 0), (0,), 2, "lhst", "target of shape"),
        (8, Gate("X", (3,), 0), (0,), 2, "lhst", "more than its 3 qubits"),
        (8, Gate("X", (0,), 0), (3,), 2, "lhst", "more than its 3 qubits"),
        (8, Gate("XYZ", (0, 1, 2), 0), (0,), 2, "lhst", "one or two qubits"),
        (8, Gate("X", (0,), 0), (0,), 3, "lhst", "expected 2 parameters"),
        (8, Gate("X", (0,), 0), (0,), 2, "state", "'lhst' or 'hst'"),
    ],
)
def test_what_does_not_fit_is_refused_before_a_kernel_runs(size, gate, term, count, cost, message):
    with pytest.raises(ValueError, match=message):
        DenseObjective(np.eye(size), Shape(3, (gate,), (term,)), cost=cost).cost(np.ones(count))
