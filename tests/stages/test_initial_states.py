"""Eigenstates, quenches, circuits as states and the echo, against SciPy and Qiskit."""

import json
from pathlib import Path

import numpy as np
import pytest
import yaml
from qiskit import QuantumCircuit, qasm2, qpy
from qiskit.quantum_info import SparsePauliOp, Statevector, random_statevector
from scipy.linalg import expm
from scipy.sparse.linalg import LinearOperator, eigsh, expm_multiply

import vffcli
from tests import plain
from vffcli.config.loading import resolve, source_from_mapping
from vffcli.config.points import points
from vffcli.config.problem import Eigenstate
from vffcli.config.stored import resolved_yaml
from vffcli.hamiltonians.pauli import Pauli, PauliSum
from vffcli.matrices.eigenstates import find_eigenstate
from vffcli.matrices.states import made_state
from vffcli.representations.fermion.eigenstates import gaussian_eigenstate
from vffcli.representations.registry import registry_of
from vffcli.stages.initial_state import with_circuit
from vffcli.workflow.running.keys import stage_key

TIMES = [0, 0.35, 1.7, 6]
ANDERSON = [
    *(["Z0 Z2", 1], ["I", -1]),
    *([f"{axis}{q} {axis}{q + 1}", 0.3725] for q in (0, 2) for axis in "XY"),
]


def lowest_level(hamiltonian):
    start = np.random.default_rng(0).normal(size=2**hamiltonian.qubits)
    return eigsh(sparse(hamiltonian), 1, which="SA", v0=start)


def sparse(hamiltonian):
    terms = [(p.axes, p.qubits, c) for p, c in hamiltonian.terms]
    return SparsePauliOp.from_sparse_list(terms, hamiltonian.qubits).to_matrix(sparse=True)


def build(model):
    return vffcli.load_config({"model": model}).hamiltonian


def evolve(model, state, observables, **sections):
    config = {"model": model, "initial_state": state, "training": {"threshold": 1e-16}}
    config["fastforward"] = {"times": TIMES, "observables": observables, "compare": []}
    problem = vffcli.load_config(config | sections)
    trained = vffcli.train(problem)
    return trained, vffcli.fastforward(problem, trained).report


def in_sector(hamiltonian, ones):
    states = np.arange(1 << hamiltonian.qubits)
    states = states if ones is None else states[np.bitwise_count(states) == ones]
    return np.linalg.eigvalsh(sparse(hamiltonian)[states][:, states].toarray())


def assert_eigenstate(vector, found, wanted):
    levels = in_sector(wanted.hamiltonian, wanted.ones)
    energy = levels[wanted.index]
    assert found.energy == pytest.approx(energy, abs=1e-10)
    assert found.is_degenerate == (np.sum(abs(levels - energy) < 1e-10) > 1)
    assert np.linalg.norm(vector) == pytest.approx(1)
    assert np.linalg.norm(sparse(wanted.hamiltonian) @ vector - energy * vector) < 1e-7
    if wanted.ones is not None:
        assert np.bitwise_count(np.flatnonzero(abs(vector) > 1e-7)).tolist()[0] == wanted.ones


@pytest.mark.parametrize("ones", [None, 2])
def test_the_eigenstates_of_a_degenerate_model_are_an_orthonormal_basis(ones):
    hamiltonian = build({"kind": "heisenberg", "qubits": 4, "periodic": True})
    wanted = [Eigenstate(hamiltonian, k, ones) for k in range(16 if ones is None else 6)]
    found = [find_eigenstate(one) for one in wanted]
    for one, result in zip(wanted, found, strict=True):
        assert_eigenstate(result.vector, result, one)
    vectors = np.array([one.vector for one in found])
    assert np.allclose(vectors.conj() @ vectors.T, np.eye(len(wanted)))


def test_lanczos_counts_every_copy_of_a_level():
    ring = build({"kind": "ising", "qubits": 10, "periodic": True, "h": 1.5, "hz": 0.3})
    hamiltonian = PauliSum(10, (*ring.terms, *((Pauli("Y", (q,)), 0.2) for q in range(10))))
    for index in (0, 3):
        found = find_eigenstate(wanted := Eigenstate(hamiltonian, index))
        assert_eigenstate(found.vector, found, wanted)
    assert found.is_degenerate


def test_two_close_levels_above_the_ground_state_take_few_products(monkeypatch):
    """A spin flipped at either end of this chain costs nearly the same energy."""
    products = []

    def counted(operator, *arguments, **options):
        def apply(vector):
            products.append(1)
            return operator @ vector

        return eigsh(LinearOperator(operator.shape, apply, dtype=float), *arguments, **options)

    monkeypatch.setattr("vffcli.matrices.eigenstates.eigsh", counted)
    hamiltonian = build({"kind": "ising", "qubits": 14, "h": 1.05, "hz": 0.5})
    found = find_eigenstate(Eigenstate(hamiltonian))
    assert found.energy == pytest.approx(lowest_level(hamiltonian)[0][0])
    assert not found.is_degenerate
    assert 0 < len(products) < 1000


def free_terms(seed, *, ring, pairing):
    rng, terms = np.random.default_rng(seed), []
    for q in range(4 + ring):
        hop, twist, pair = rng.normal(size=3) * [1, 1, pairing]
        for axes, c in (("XX", hop + pair), ("YY", hop - pair), ("XY", twist), ("YX", -twist)):
            terms.append((Pauli.of(axes, (q, (q + 1) % 5)), c))
    return PauliSum(5, (*terms, *((Pauli("Z", (q,)), rng.normal()) for q in range(5))))


@pytest.mark.parametrize("ring", [False, True])
@pytest.mark.parametrize(("pairing", "ones"), [(1, None), (0, None), (0, 2), (0, 5)])
def test_the_gates_of_every_free_eigenstate_make_it(ring, pairing, ones):
    hamiltonian = free_terms(3, ring=ring, pairing=pairing)
    for index in range(len(in_sector(hamiltonian, ones))):
        found = gaussian_eigenstate(wanted := Eigenstate(hamiltonian, index, ones), None)
        gates = found.gates()
        assert_eigenstate(made_state(gates, 5), found, wanted)
        assert sum(gate.name == "cx" for gate in gates) <= 5**2 / 2


@pytest.mark.parametrize(
    ("model", "of"),
    [
        ({"kind": "heisenberg", "qubits": 2, "jz": 0.4, "h": [0.3, 0.1]}, {"h": [2, -1]}),
        ({"kind": "ising", "qubits": 4, "h": 0.6}, {"h": 1.7}),
        ({"kind": "ising", "qubits": 13, "h": 0.6}, {"h": 1.7}),
        ({"kind": "ising", "qubits": 13, "h": 0.6, "periodic": True}, {"h": 1.7}),
        (
            {"kind": "heisenberg", "qubits": 13, "h": 0.6, "jy": 0.3, "jz": 0, "periodic": True},
            {"h": 2.7},
        ),
    ],
)
def test_a_quench_agrees_with_scipy(model, of):
    _, report = evolve(model, {"of": of}, ["X0", "echo", "Z0 Z1"])
    after, qubits = sparse(build(model)), model["qubits"]
    start = lowest_level(build(model | of))[1][:, 0]
    states = [expm_multiply(-1j * time * after, start) for time in TIMES]
    expected = {"echo": [abs(np.vdot(start, state)) ** 2 for state in states]}
    for pauli in (Pauli("X", (0,)), Pauli("ZZ", (0, 1))):
        operator = sparse(PauliSum(qubits, ((pauli, 1.0),)))
        expected[pauli.label] = [np.vdot(state, operator @ state).real for state in states]
    assert list(report.observables) == ["X0", "echo", "Z0 Z1"]
    assert not report.warnings
    for label, values in expected.items():
        assert report.observables[label] == pytest.approx(values, abs=1e-6)
        assert report.exact_observables[label] == pytest.approx(values, abs=1e-9)


def test_the_ground_state_of_a_long_chain_has_the_energy_of_its_filled_band():
    _, report = evolve({"kind": "xy", "qubits": 40}, {"ones": 7}, ["energy", "echo"])
    band = np.sort(4 * np.cos(np.pi * np.arange(1, 41) / 41))
    assert report.observables["energy"] == pytest.approx([band[:7].sum()] * 4)
    assert report.observables["echo"] == pytest.approx([1] * 4)


@pytest.mark.parametrize("qubits", [3, 31])
def test_a_degenerate_level_gets_a_warning_and_its_sector_none(qubits):
    model = {"kind": "xy", "qubits": qubits}
    assert "degenerate" in evolve(model, "ground", ["Z0"])[1].warnings[0]
    assert not evolve(model, {"ones": qubits // 2}, ["Z0"])[1].warnings


@pytest.mark.parametrize(
    ("mitigation", "circuit"), [([], "fixed"), (["auto"], "fixed"), ([], "shortest")]
)
def test_a_device_prepares_the_state_and_measures_the_echo(mitigation, circuit):
    backend = {"kind": "aer", "shots": 4000, "mitigation": mitigation}
    if mitigation:
        backend["noise"] = {"kind": "depolarizing", "two_qubit": 0.004}
    section = {"times": TIMES, "observables": ["echo", "X0"], "compare": [], "backend": backend}
    model = {"kind": "ising", "qubits": 3, "h": 0.4}
    _, report = evolve(model, {"of": {"h": 2}}, None, fastforward=section | {"circuit": circuit})
    assert list(report.observables) == ["echo", "X0"]
    assert min(report.state_fidelity["vff"]) > (0.85 if mitigation else 1 - 1e-8)
    assert min(report.exact_observables["echo"]) < 0.7
    for label, values in report.observables.items():
        assert values == pytest.approx(report.exact_observables[label], abs=0.05)
    if mitigation:
        assert report.raw_observables["echo"][0] < 0.97 < report.observables["echo"][0]


def test_the_ground_state_of_the_anderson_model_takes_three_cx():
    model = {"kind": "pauli", "terms": ANDERSON}
    problem = vffcli.load_config({"model": model, "initial_state": "ground"})
    circuit = with_circuit(registry_of(problem).general.simulator, None).initial_state.to_qiskit()
    ground = np.linalg.eigh(plain.matrix(build(model)))[1][:, 0]
    assert abs(np.vdot(ground, Statevector(circuit).data)) == pytest.approx(1, abs=1e-9)
    assert circuit.count_ops()["cx"] == 3


def entangler():
    circuit = QuantumCircuit(2)
    circuit.ry(0.7, 0)
    circuit.rxx(0.4, 0, 1)
    circuit.t(1)
    return circuit


@pytest.mark.parametrize("form", ["circuit", "statevector", "array", "qasm", "qpy"])
def test_a_state_from_python_or_a_circuit_file_is_kept_in_the_run(vff, form):
    vector = Statevector(entangler()) if form != "array" else random_statevector(4, seed=1)
    state = {"circuit": entangler(), "statevector": vector, "array": vector.data}.get(form)
    Path("given.qasm").write_text(qasm2.dumps(entangler()))
    with Path("given.qpy").open("wb") as file:
        qpy.dump(entangler(), file)
    model = {"kind": "xy", "qubits": 2, "h": [0.2, 0.7]}
    trained, report = evolve(model, {"file": f"given.{form}"} if state is None else state, ["echo"])
    matrix = plain.matrix(build(model))
    expected = [abs(vector.expectation_value(expm(-1j * t * matrix))) ** 2 for t in TIMES]
    assert report.observables["echo"] == pytest.approx(expected, abs=1e-9)
    trained.save("run")
    for given in Path().glob("given.*"):
        given.unlink()
    assert stage_key("fastforward", vffcli.open_run("run").problem, "") == stage_key(
        "fastforward", trained.problem, ""
    )
    assert Statevector(vffcli.open_run("run").circuit(0.0, with_state=True)).equiv(vector)


def test_a_long_product_circuit_is_followed_by_wicks_theorem():
    circuit = QuantumCircuit(24)
    circuit.u(0.7, 0.4, 1.1, 0)
    circuit.rx(0.3, 0)
    labels, alone = ["X0", "Y0", "Z0"], QuantumCircuit(1)
    alone.u(0.7, 0.4, 1.1, 0)
    alone.rx(0.3, 0)
    _, report = evolve({"kind": "xy", "qubits": 24}, circuit, labels)
    expected = [Statevector(alone).expectation_value(SparsePauliOp(k[0])).real for k in labels]
    assert [report.observables[label][0] for label in labels] == pytest.approx(expected)


def test_a_quench_between_files_runs_again_without_them(vff, config):
    Path("after.txt").write_text("1 Z0 Z1\n0.5 X0\n")
    Path("before.txt").write_text("1 X0\n0.5 X1\n")
    sections = {"model": {"kind": "pauli", "file": "after.txt"}, "ansatz": {}}
    sections["fastforward"] = {"steps": [0, 3], "observables": ["X1"]}
    vff("run", config(initial_state={"of": {"file": "before.txt"}}, **sections), "--out", "run")
    for name in ("after.txt", "before.txt"):
        Path(name).unlink()
    vff("verify", "run")
    stored = yaml.safe_load(Path("run/config.yaml").read_text())["initial_state"]
    assert stored == {"eigenstate": 0, "of": {"terms": [["X0", 1.0], ["X1", 0.5]]}}
    found = json.loads(Path("run/fastforward.json").read_text())["observables"]["X1"]
    assert found[0] == pytest.approx(-1)


@pytest.mark.parametrize("grid", [{"initial_state.of.h": [0.5, 2]}, {"seed": [1, 2]}])
def test_each_point_of_a_stored_grid_has_its_own_quench(grid):
    model = {"kind": "ising", "qubits": 2, "j": {"uniform": [1, 2]}, "h": 1}
    source = source_from_mapping({"model": model, "initial_state": {"of": {"h": 3}}, "grid": grid})
    stored = source_from_mapping(yaml.safe_load(resolved_yaml(resolve(source))))
    problems = [resolve(point.source) for point in points(stored)]
    for problem, field in zip(problems, grid.get("initial_state.of.h", [3, 3]), strict=True):
        expected = dict(problem.hamiltonian.labelled()) | {"X0": -field, "X1": -field}
        assert dict(problem.initial_state.hamiltonian.labelled()) == expected


@pytest.mark.parametrize(
    ("qubits", "state", "words"),
    [
        (3, {"eigenstate": 8}, "initial_state.eigenstate.*from 0 to 7"),
        (3, {"ones": 4}, "initial_state.ones.*0 to 3"),
        (3, {"ones": 1}, "initial_state.ones.*does not conserve"),
        (30, {"ones": 1}, "initial_state.ones.*does not conserve"),
        (3, {"of": {"hh": 1}}, "initial_state.of.hh.*unknown key"),
        (3, {"of": {"qubits": 4}}, "a quench keeps the qubits"),
        (3, {"file": "a.npy", "ones": 1}, "keep one"),
        (30, {"of": {"hz": 0.5}}, "free fermions only"),
        (30, {"of": {"kind": "xy", "qubits": 30}}, "the same axis"),
        (3, QuantumCircuit(2), "has 2 qubits"),
        (1, np.array([1, 1]), "norm"),
        (1, [[1], [0, 1]], "no vector"),
    ],
)
def test_refusals(qubits, state, words):
    with pytest.raises(vffcli.InputError, match=words):
        evolve({"kind": "ising", "qubits": qubits, "h": 0.5}, state, ["Z0"])
