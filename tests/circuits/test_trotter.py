import numpy as np
import pytest
from qiskit import QuantumCircuit, transpile
from qiskit.circuit.library import PauliEvolutionGate
from qiskit.quantum_info import Operator, SparsePauliOp
from qiskit.synthesis import LieTrotter, SuzukiTrotter

from tests.plain import same_up_to_phase, unitary
from vffcli.circuits.native import count_gates, to_qiskit
from vffcli.circuits.trotter import baseline_step, compile_step, trotter_step
from vffcli.config.loading import problem_from

TERMS = [["X0 Y1", 0.7], ["Z0", -0.4], ["Y0 Z1 X2", 0.3], ["X1", 1.1], ["Z1 Z2", 0.5]]


@pytest.mark.parametrize("substeps", [1, 3])
@pytest.mark.parametrize("order", [1, 2, 4])
def test_against_qiskits_product_formulas(order, substeps):
    evolution = {"dt": 0.4, "order": order, "substeps": substeps}
    problem = problem_from({"model": {"kind": "pauli", "terms": TERMS}, "evolution": evolution})
    terms = [(p.axes, list(p.qubits), c) for p, c in problem.hamiltonian.terms]
    formula = LieTrotter(substeps) if order == 1 else SuzukiTrotter(order, substeps)
    circuit = QuantumCircuit(3)
    gate = PauliEvolutionGate(SparsePauliOp.from_sparse_list(terms, 3), 0.4, synthesis=formula)
    circuit.append(gate, range(3))
    expected = Operator(circuit.decompose()).data
    gates = trotter_step(problem.hamiltonian, 0.4, order=order, substeps=substeps)
    assert np.allclose(unitary(gates, (), 3), expected, atol=1e-12)
    compiled = to_qiskit(compile_step(problem.hamiltonian, problem.config.evolution), 3)
    assert same_up_to_phase(Operator(compiled).data, expected, 1e-7)


@pytest.mark.parametrize(
    ("model", "cx_count"),
    [
        ({"kind": "hubbard", "u": 0.1}, 2),
        ({"kind": "xy", "qubits": 5}, 8),
        ({"kind": "heisenberg", "qubits": 2, "jx": 0.3, "jy": 0.7}, 3),
    ],
)
def test_the_baseline_spends_the_fewest_cx_on_each_bond(model, cx_count):
    problem = problem_from({"model": model})
    assert count_gates(compile_step(problem.hamiltonian, problem.config.evolution)).cx == cx_count


@pytest.mark.parametrize("letters", ["Z", "XYZ"])
@pytest.mark.parametrize("seed", range(4))
def test_the_baseline_is_never_longer_than_qiskits_own(seed, letters):
    rng = np.random.default_rng(seed)
    labels = sorted({"".join(rng.choice(list("I" + letters), 5)) for _ in range(20)} - {"IIIII"})
    operator = SparsePauliOp(labels, rng.uniform(0.2, 1, len(labels)))
    terms = [[label, c.real] for label, c in operator.to_list()]
    problem = problem_from({"model": {"kind": "pauli", "terms": terms}, "evolution": {"dt": 0.3}})
    circuit = QuantumCircuit(5)
    circuit.append(PauliEvolutionGate(operator, 0.3), range(5))
    theirs = transpile(circuit, basis_gates=["u", "cx"], optimization_level=2)
    ours = baseline_step(problem)
    listed = compile_step(problem.hamiltonian, problem.config.evolution)
    assert count_gates(ours).cx <= count_gates(listed).cx <= theirs.count_ops()["cx"]
    assert same_up_to_phase(Operator(to_qiskit(listed, 5)).data, Operator(theirs).data, 1e-6)
