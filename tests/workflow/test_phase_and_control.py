"""The global phase and the controlled forms of every kind of circuit, against SciPy."""

import pickle
import re
from functools import cache
from io import BytesIO

import numpy as np
import pytest
from qiskit import QuantumCircuit, qasm2, qasm3, qpy, transpile
from qiskit.circuit import Parameter
from qiskit.circuit.library import PauliEvolutionGate, UnitaryGate, phase_estimation
from qiskit.quantum_info import Operator, SparsePauliOp, Statevector, random_statevector
from qiskit.transpiler.passes import HLSConfig
from scipy.linalg import expm

import vffcli
from tests import plain
from vffcli.circuits.native import Native, to_qiskit
from vffcli.circuits.sign_flips import controlled_by_flips
from vffcli.workflow.interface import evolution_gate

TIME = 1.3
CHAIN = [["I", 0.7], ["X0 X1", 1], ["Y0 Y1", 0.4], ["X1 X2", 0.8], ["Z0", 0.5], ["Z2", -0.3]]
BOND = [["I", -0.4], ["X0 X1", 1], ["Z0 Z1", 0.6], ["X0", 0.3], ["Y1", 0.2], ["Z0", 0.7]]
HOPPING = [["I", 0.7], *([f"{a}{q} {a}{q + 1}", 1 + q] for q in (0, 1) for a in "XY"), ["Z0", 0.4]]
TILTED = [
    *([f"Z{q} Z{q + 1}", 1] for q in range(3)),
    *([a + str(q), 0.6] for a in "XZ" for q in range(4)),
]
EXACT = {"threshold": 1e-18}
CASES = {
    "fermion": {"terms": CHAIN},
    "commuting": {"terms": [["I", 2], ["X0 X1", 1], ["Z0 Z1", 0.4], ["Z2", 0.3], ["Y0 Y1 Z2", 1]]},
    "dense": {"terms": BOND, "training": EXACT},
    "parts": {"terms": [*CHAIN[:2], ["Z0", 0.3], ["Z1 Z2", 0.5], ["X2", 0.2], ["Z3", 1]]},
    "formula": {
        "terms": [["I", 0.3], *TILTED],
        "training": {"target": {"until": 1.5, "error_per_qubit": 1e-5}},
        "ansatz": {"effort": "quick"},
        "backend": {"kind": "exact", "representation": "formula"},
    },
    "walk": {"terms": HOPPING, "initial_state": "011", "training": {"cost": "state"}},
    "state": {"terms": BOND, "initial_state": "+0", "training": {"cost": "state", **EXACT}},
}
ALL_STATES = [name for name in CASES if name not in ("walk", "state")]
pytestmark = pytest.mark.filterwarnings("ignore:This circuit holds for one initial state")


def train(terms, **sections):
    config = {"model": {"kind": "pauli", "terms": terms}, **sections}
    return vffcli.train(vffcli.load_config(config))


@cache
def trained(case):
    return train(**CASES[case])


def truth(result, time=TIME):
    return expm(-1j * time * plain.matrix(result.problem.hamiltonian))


def control(matrix, count=1, state=None):
    on = np.diag(np.arange(1 << count) == ((1 << count) - 1 if state is None else state))
    return np.kron(matrix, on) + np.kron(np.eye(len(matrix)), np.eye(len(on)) - on)


def assert_equal(circuit, matrix, case=None):
    assert abs(Operator(circuit).data - matrix).max() < (0.02 if case == "formula" else 1e-6)


def cx(circuit):
    return transpile(circuit, basis_gates=["u", "cx"], optimization_level=0).count_ops()["cx"]


@pytest.mark.parametrize("case", ALL_STATES)
def test_every_form_has_the_phase_of_the_evolution(case):
    result = trained(case)
    for controlled in (False, True):
        expected = control(truth(result)) if controlled else truth(result)
        assert_equal(result.circuit(TIME, controlled=controlled), expected, case)
        free = result.circuit(controlled=controlled)
        assert_equal(free.assign_parameters([TIME]), expected, case)
    if case != "formula":
        assert_equal(result.circuit(-TIME, shortest=True), truth(result, -TIME))


def test_the_shortest_controlled_circuit():
    result = trained("dense")
    assert_equal(result.circuit(TIME, controlled=True, shortest=True), control(truth(result)))


@pytest.mark.parametrize("case", CASES)
@pytest.mark.parametrize("shortest", [False, True])
def test_an_evolved_state_has_its_phase(case, shortest):
    result = trained(case)
    start = Statevector.from_label(result.problem.initial_state).data
    found = Statevector(result.circuit(TIME, with_state=True, shortest=shortest)).data
    assert abs(found - truth(result) @ start).max() < (0.02 if case == "formula" else 1e-6)


@pytest.mark.parametrize("form", ["vector", "circuit"])
def test_the_phase_of_a_given_state_is_kept(form):
    circuit = QuantumCircuit(3, global_phase=0.4)
    circuit.sx(0)
    circuit.crz(0.7, 0, 2)
    start = Statevector(circuit) if form == "circuit" else random_statevector(8, seed=0)
    result = train(CHAIN, initial_state=circuit if form == "circuit" else start)
    expected = truth(result) @ start.data
    for shortest in (False, True):
        found = Statevector(result.circuit(TIME, with_state=True, shortest=shortest)).data
        assert np.allclose(found, expected)
    test = QuantumCircuit(4)
    test.h(0)
    found = Statevector(test.compose(result.circuit(TIME, with_state=True, controlled=True))).data
    assert np.allclose(found * 2**0.5, np.column_stack([start.data, expected]).ravel())


def test_an_exact_state_has_the_true_phase_where_the_training_followed_trotter_steps():
    # On fewer qubits, a general preparation of the trained circuit's state would be shorter.
    terms = HOPPING + [[f"{a}{q} {a}{q + 1}", 0.8] for q in (2, 3) for a in "XY"]
    result = train(sorted(terms), initial_state="00010", evolution={"method": "trotter", "dt": 0.2})
    for time in (30.0, -30.0):
        found = Statevector(result.circuit(time, with_state=True, shortest=True)).data
        assert np.allclose(found, truth(result, time)[:, 2])


@pytest.mark.parametrize("flags", [[], ["--controlled"], ["--shortest"]])
def test_each_format_carries_the_phase_or_states_it(vff, flags):
    result = trained("fermion")
    result.save("run")
    expected = control(truth(result)) if "--controlled" in flags else truth(result)

    def export(format, *more):
        return vff("export", "run", "--format", format, *flags, *more)

    def stated(text, time=None):
        return np.exp(1j * eval(re.search("It is (.*): multiply", text)[1], {"time": time}))

    assert_equal(qpy.load(BytesIO(export("qpy", "--time", TIME).stdout_bytes))[0], expected)
    assert_equal(qasm3.loads(export("qasm3", "--time", TIME).stdout), expected)
    text = export("qasm2", "--time", TIME).stdout
    assert_equal(qasm2.loads(text), expected / stated(text))
    text = export("braket", "--time", TIME).stdout
    standard = text.replace("cnot", "cx").replace("qubit[", 'include "stdgates.inc"; qubit[')
    assert_equal(qasm3.loads(standard), expected / stated(text))
    if "--shortest" not in flags:
        assert_equal(qasm3.loads(export("qasm3").stdout).assign_parameters([TIME]), expected)


@pytest.mark.parametrize("case", ["fermion", "commuting", "dense", "parts"])
def test_control_adds_at_most_two_cx_for_each_term_of_d(case):
    result = trained(case)
    added = cx(result.circuit(controlled=True)) - result.report.cx_count
    assert added <= 2 * len(result.arrays["gamma"])


def test_a_formula_is_controlled_in_far_fewer_cx_than_it_has_rotations():
    result = trained("formula")
    added = cx(result.circuit(controlled=True)) - result.report.cx_count
    # Controlling each rotation would take two. Those of a layer that is not mirrored take one.
    assert added < result.circuit().count_ops()["rz"] * 2 / 3
    own = Operator(result.circuit(0.8)).data
    assert_equal(result.circuit(0.8, controlled=True), control(own))


@pytest.mark.parametrize("seed", range(10))
def test_control_by_sign_flips_is_right_for_a_nearly_symmetric_product(seed):
    """Rotations and their mirror image, in which a few neighbours have changed places."""
    rng = np.random.default_rng(seed)
    turns = [(int(rng.integers(1, 4)), rng.integers(3), rng.choice([0.3, -0.7])) for _ in range(14)]
    mirrored = turns[::-1]
    for k in rng.integers(13, size=3):
        mirrored[k : k + 2] = mirrored[k + 1], mirrored[k]
    gates = []
    for qubit, kind, angle in turns + mirrored:
        frames = [[], [Native("u", (qubit,), (np.pi / 2, 0.0, np.pi))]]
        frame = [*frames, [Native("cx", (qubit % 3 + 1, qubit))]][kind]
        gates += [*frame, Native("rz", (qubit,), (angle,)), *frame]
    own = Operator(to_qiskit(gates, 4, steps=1)).data[::2, ::2]
    assert_equal(to_qiskit(controlled_by_flips(gates, 4), 4, steps=1), control(own))


def test_powers_inverses_and_controls_of_the_gate():
    result = trained("fermion")
    gate, step = result.gate(TIME), truth(result)
    assert_equal(gate.power(1000), truth(result, 1000 * TIME))
    assert_equal(gate.power(0.5).inverse().repeat(3), truth(result, -1.5 * TIME))
    assert_equal(gate.control(ctrl_state=0).power(2), control(step @ step, state=0))
    assert_equal(gate.control(2, ctrl_state="01"), control(step, 2, 1))
    assert_equal(gate.control().control(ctrl_state=0), control(step, 2, 2))
    assert cx(gate.power(1000).definition) == result.report.cx_count
    with pytest.raises(vffcli.InputError, match="no state of 1"):
        gate.control(ctrl_state=2)


def test_a_gate_with_a_free_time_is_bound_stored_and_sent():
    result, circuit = trained("fermion"), QuantumCircuit(5)
    circuit.append(result.gate(2 * Parameter("t")).control(2).inverse(), range(5))
    stream = BytesIO()
    qpy.dump(circuit, stream)
    compiled = transpile(circuit, basis_gates=["u", "cx"])
    stored = qpy.load(BytesIO(stream.getvalue()))[0]
    for form in (circuit, pickle.loads(pickle.dumps(circuit)), compiled, stored):
        assert_equal(form.assign_parameters([-TIME / 2]), control(truth(result), 2))


def test_a_power_past_until_repeats_the_circuit():
    result = trained("formula")
    with pytest.raises(vffcli.InputError, match="until"):
        result.gate(2.0)
    with pytest.warns(UserWarning, match="repeated 3 times"):
        gate = result.gate(1.0).power(4).control()
    assert_equal(gate, control(np.linalg.matrix_power(Operator(result.circuit(4 / 3)).data, 3)))
    circuit = QuantumCircuit(4)
    circuit.append(result.gate(), range(4))
    with pytest.warns(UserWarning, match="repeated 2 times"):
        assert_equal(circuit.assign_parameters([2.0]), truth(result, 2.0), "formula")


def test_phase_estimation_is_right_and_keeps_one_basis_change():
    result = trained("fermion")
    assert_equal(
        phase_estimation(3, result.gate(TIME)),
        Operator(phase_estimation(3, UnitaryGate(truth(result)))).data,
    )
    controlled_d = cx(result.circuit(controlled=True)) - result.report.cx_count
    for bits in (4, 8):
        circuit = phase_estimation(bits, result.gate(TIME))
        del circuit.data[-2:]  # The Fourier transform, and its permutation.
        compiled = transpile(circuit, basis_gates=["u", "cx"], optimization_level=1)
        assert compiled.count_ops()["cx"] <= result.report.cx_count + bits * controlled_d


@pytest.mark.parametrize(("count", "state"), [(1, 1), (1, 0), (2, 1)])
def test_the_plugin_controls_d_and_solves_nothing_new(count, state):
    operator = SparsePauliOp.from_operator(plain.matrix(trained("fermion").problem.hamiltonian))
    gate = PauliEvolutionGate(operator, TIME)

    def compiled(one):
        circuit = QuantumCircuit(one.num_qubits)
        circuit.append(one, circuit.qubits)
        options = {"basis_gates": ["u", "cx"], "optimization_level": 0}
        return transpile(circuit, hls_config=HLSConfig(PauliEvolution=["vff"]), **options)

    length, solved = cx(compiled(gate)), evolution_gate._solve.cache_info().misses
    found = compiled(gate.control(count, ctrl_state=state))
    assert_equal(found, control(truth(trained("fermion")), count, state))
    assert evolution_gate._solve.cache_info().misses == solved
    assert count > 1 or cx(found) <= length + 2 * 3
