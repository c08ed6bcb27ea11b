"""Correlation functions on the exact backend, against SciPy and against Wick's theorem by hand."""

from functools import reduce

import numpy as np
import pytest
from qiskit.quantum_info import SparsePauliOp, Statevector
from scipy.linalg import expm
from scipy.sparse.linalg import expm_multiply

import vffcli
from tests.stages.test_spectrum import matrix_of

TIMES = [-7.3, -0.45, 0.0, 0.31, 2.0, 11.7]
STATES = {
    "product": {},
    "ground": {},
    "warm": {"temperature": 0.8},
    "hot": {"temperature": "infinite"},
}


def run(config, trained=None, **section):
    problem = vffcli.load_config(config | {"correlations": section})
    return vffcli.correlations(problem, trained or vffcli.train(problem))


def operator(terms, qubits, sparse=False):
    listed = [
        ("".join(f[0] for f in label.split()), [int(f[1:]) for f in label.split()], c)
        for label, c in terms
    ]
    return SparsePauliOp.from_sparse_list(listed, qubits).to_matrix(sparse=sparse)


def annihilator(mode, qubits):
    factors = [np.diag([1, -1])] * mode + [np.array([[0, 1], [0, 0]])]
    return reduce(np.kron, reversed(factors + [np.eye(2)] * (qubits - mode - 1)))


def density(config, temperature=None):
    h = matrix_of(config)
    if temperature is not None:
        rho = np.eye(len(h)) if temperature == "infinite" else expm(-h / temperature)
        return rho / np.trace(rho)
    if config["initial_state"] == "ground":
        state = np.linalg.eigh(h)[1][:, 0]
    else:
        state = Statevector.from_label(config["initial_state"]).data
    return np.outer(state, state.conj())


def by_scipy(config, entry, times, temperature=None):
    """(series, times)."""
    h, rho = matrix_of(config), density(config, temperature)
    qubits = len(h).bit_length() - 1
    evolutions = [expm(-1j * h * time) for time in times]

    def series(a, b, sign=0):
        moved = (u.conj().T @ a @ u for u in evolutions)
        return np.array([np.trace(rho @ (one @ b + sign * b @ one)) for one in moved])

    if "green" in entry:
        first, second = (annihilator(mode, qubits) for mode in entry["green"])
        return -1j * series(first, second.T, 1)[None]
    if "a" in entry:
        return series(operator(entry["a"], qubits), operator(entry["b"], qubits))[None]
    waves = np.exp(-2j * np.pi * np.outer(range(qubits), range(qubits)) / qubits) / qubits**0.5
    labels = [f"{entry['structure_factor']}{site}" for site in range(qubits)]
    sums = [operator(zip(labels, wave, strict=True), qubits) for wave in waves]
    return np.array([series(one, one.conj().T) for one in sums])


def random_terms(rng, qubits, count, *, is_complex=True, keeps_parity=False):
    terms = []
    while len(terms) < count:
        sites = sorted(rng.choice(qubits, rng.integers(1, min(qubits, 3) + 1), replace=False))
        axes = rng.choice(list("XYZ"), len(sites))
        if not keeps_parity or np.sum(axes != "Z") % 2 == 0:
            label = " ".join(f"{axis}{site}" for axis, site in zip(axes, sites, strict=True))
            terms.append([label, complex(*rng.normal(size=2)) if is_complex else rng.normal()])
    return terms


def random_functions(rng, qubits, *, keeps_parity=False):
    a, b = (random_terms(rng, qubits, 3, keeps_parity=keeps_parity) for _ in range(2))
    axis = "Z" if keeps_parity else str(rng.choice(list("XYZ")))
    green = [] if keeps_parity else [{"name": "g", "green": rng.integers(qubits, size=2).tolist()}]
    return [{"name": "ab", "a": a, "b": b}, {"name": "s", "structure_factor": axis}, *green]


def model_of(kind, rng):
    fields = rng.normal(size=5).tolist()
    return {
        "any": {"kind": "pauli", "qubits": 3, "terms": random_terms(rng, 3, 9, is_complex=False)},
        "xy": {"kind": "xy", "qubits": 5, "h": fields},
        "ising": {"kind": "ising", "qubits": 5, "h": fields},
        "ring": {"kind": "xy", "qubits": 5, "h": fields, "periodic": True},
        "even ring": {"kind": "xy", "qubits": 4, "periodic": True},
    }[kind]


def check_against_scipy(config, trained, functions, **state):
    report = run(config, trained, times=TIMES, functions=functions, **state).report
    for entry in functions:
        found, true = report.functions[entry["name"]], by_scipy(config, entry, TIMES, **state)
        assert np.abs(found.series() - true).max() < 1e-5
        assert np.abs(found.series("exact_") - true).max() < 1e-7


@pytest.mark.parametrize("seed", range(3))
def test_any_hamiltonian_agrees_with_scipy(seed):
    rng = np.random.default_rng(seed)
    config = {"model": model_of("any", rng), "training": {"threshold": 1e-16}}
    config |= {"ansatz": {"effort": "quick"}, "initial_state": "".join(rng.choice(list("01+-"), 3))}
    trained = vffcli.train(vffcli.load_config(config))
    for name, state in STATES.items():
        own = config | {"initial_state": name} if name == "ground" else config
        check_against_scipy(own, trained, random_functions(rng, 3), **state)


@pytest.mark.parametrize("state", STATES)
@pytest.mark.parametrize("kind", ["xy", "ising", "ring", "even ring"])
def test_wicks_theorem_agrees_with_scipy(kind, state, monkeypatch):
    monkeypatch.delattr("vffcli.representations.correlations.VectorCorrelator.under")
    rng, is_ring = np.random.default_rng([*kind.encode(), *state.encode()]), "ring" in kind
    model = model_of(kind, rng)
    sites = rng.choice(list("01" if is_ring else "01+-"), model["qubits"])
    config = {"model": model, "initial_state": state if state == "ground" else "".join(sites)}
    config |= {"backend": {"kind": "exact", "representation": "fermion"}}
    functions = random_functions(rng, model["qubits"], keeps_parity=is_ring)
    check_against_scipy(config, None, functions, **STATES[state])


def test_state_vectors_serve_past_the_matrices():
    model = {"kind": "ising", "lattice": {"shape": [1, 13]}, "h": [0.7, 0] * 6 + [0.4], "hz": 0.3}
    config, times = {"model": model, "initial_state": "+-0110+0-1001"}, [-0.9, -0.25, 0.5]
    a, b = [["X4", 1j], ["Y3 Z4", 0.5]], [["Z4", 1], ["X4 Y5", -2j]]
    found = run(config, times=times, functions=[{"name": "f", "a": a, "b": b}]).report
    h = operator(vffcli.load_config(config).hamiltonian.labelled(), 13, sparse=True)
    state = Statevector.from_label(config["initial_state"]).data
    both = np.column_stack([state, operator(b, 13, sparse=True) @ state])
    moved = [expm_multiply(-1j * time * h, both).T for time in times]
    true = [np.vdot(bra, operator(a, 13, sparse=True) @ ket) for bra, ket in moved]
    assert np.abs(true).min() > 0.05
    assert found.functions["f"].series()[0] == pytest.approx(true, abs=1e-5)
    assert found.functions["f"].series("exact_")[0] == pytest.approx(true, abs=1e-7)


@pytest.mark.parametrize(
    ("model", "state", "temperature"),
    [
        ({"periodic": True}, "ground", None),
        ({"periodic": True}, "+-++-+", None),
        ({"periodic": True}, None, 0.7),
        ({"hz": [0.4, 0, 0, 0, 0, 0]}, "01+-10", None),
    ],
)
def test_free_fermions_in_disguise_need_no_vector(model, state, temperature, monkeypatch):
    monkeypatch.delattr("vffcli.representations.correlations.VectorCorrelator.under")
    monkeypatch.setattr("vffcli.limits.DENSE_QUBITS", 4)
    monkeypatch.setattr(
        "vffcli.representations.dense.representation.REPRESENTATION.quick_qubits", 4
    )
    model = {"kind": "ising", "qubits": 6, "h": [0.9, 1.4, 0.5, 1.1, 0.7, 1.2]} | model
    a, b = [["X1", 1j], ["Y2 Z3", 0.5]], [["X4", 1], ["Z0 Z5", -2j]]
    functions = [{"name": "f", "a": a, "b": b}, {"name": "s", "structure_factor": "X"}]
    config = {"model": model, "initial_state": state}
    check_against_scipy(config, None, functions, temperature=temperature)


def test_a_long_chain_agrees_with_wicks_theorem_by_hand():
    """With Z = 1 − 2n: ⟨Z_i(t)·Z_j⟩ = ⟨Z_i⟩⟨Z_j⟩ + 4⟨c_i†(t)·c_j⟩⟨c_i(t)·c_j†⟩."""
    qubits, fields = 40, np.random.default_rng(0).uniform(-1, 1, 40)
    config = {"model": {"kind": "xy", "qubits": qubits, "h": fields.tolist()}}
    terms = dict(vffcli.load_config(config).hamiltonian.labelled())
    hopping = 2 * terms["X0 X1"] * (np.eye(qubits, k=1) + np.eye(qubits, k=-1))
    energies, modes = np.linalg.eigh(hopping - 2 * np.diag([terms[f"Z{k}"] for k in range(40)]))
    functions = [{"name": "zz", "a": "Z22", "b": "Z19"}, {"name": "s", "structure_factor": "Z"}]
    found = run(config | {"initial_state": "ground"}, times=TIMES, functions=functions).report
    z = 1 - 2 * modes**2 @ (energies < 0)
    waves = np.exp(-2j * np.pi * np.outer(range(qubits), range(qubits)) / qubits)
    for k, time in enumerate(TIMES):
        holes = modes * (energies < 0) * np.exp(1j * energies * time) @ modes.T
        particles = modes * (energies > 0) * np.exp(-1j * energies * time) @ modes.T
        zz = np.outer(z, z) + 4 * holes * particles
        assert found.functions["zz"].series()[0, k] == pytest.approx(zz[22, 19], abs=1e-9)
        factor = np.diag(waves @ zz @ waves.conj().T) / qubits
        assert found.functions["s"].series()[:, k] == pytest.approx(factor, abs=1e-9)


def test_a_circuit_serves_up_to_its_last_time():
    target = {"until": 1.5, "error_per_qubit": 1e-4}
    model = {"kind": "heisenberg", "qubits": 6, "jz": 0.5, "h": 0.3}
    config = {"model": model, "initial_state": "ground", "training": {"target": target}}
    config |= {"ansatz": {"effort": "quick"}}
    trained, times = vffcli.train(vffcli.load_config(config)), [-1.5, 0.4, 1.5]
    entry = {"name": "f", "a": [["Z2", 1], ["X2", 1j]], "b": [["Z3", 1], ["Y3", 1]]}
    for temperature in (None, 2):
        report = run(
            config, trained, times=times, functions=[entry], temperature=temperature
        ).report
        true = by_scipy(config, entry, times, temperature)
        assert np.abs(report.functions["f"].series() - true).max() < 0.05 < np.abs(true).max() / 4
    with pytest.raises(vffcli.InputError, match="where the circuit ends"):
        run(config, trained, times=[-1.6])


def test_periodic_dynamics_counts_whole_periods():
    terms = [["Z0 Z1", 0.9], ["Z1 Z2", 0.4], ["X0", 0.7], ["X1", 1.1], ["X2", -0.3]]
    config = {
        "model": {"kind": "pauli", "terms": terms},
        "evolution": {"method": "floquet", "dt": 1},
    }
    period = reduce(np.matmul, (expm(-1j * operator([term], 3)) for term in reversed(terms)))
    powers = [np.linalg.matrix_power(period, count) for count in (-3, 2, 40)]
    z = operator([["Z0", 1]], 3)
    found = run(config, times=[-3, 2, 40], temperature="infinite").report.functions["zz"]
    assert found.real == pytest.approx([np.trace(u.conj().T @ z @ u @ z) / 8 for u in powers])
    for section, message in (
        ({"times": [0.5]}, "whole periods"),
        ({"temperature": 1}, "no energy"),
    ):
        with pytest.raises(vffcli.InputError, match=message):
            run(config, **section)


@pytest.mark.parametrize(
    ("times", "until", "periods"),
    [
        ({"start": -1.5, "stop": 6}, None, range(-5, 21)),
        ({"stop": 75.3}, None, range(0, 251, 2)),
        (None, 15, range(51)),
    ],
)
def test_a_range_of_periods_needs_no_number_of_points(times, until, periods, tmp_path):
    config = {
        "model": {"kind": "circuit", "gates": [["rx", 0, 0.4]]},
        "evolution": {"dt": 0.3},
        "training": {"target": until and {"until": until}},
        "correlations": {"times": times},
    }
    stored = vffcli.open_run(vffcli.train(vffcli.load_config(config)).save(tmp_path))
    report = vffcli.correlations(stored.problem, stored).report
    assert report.times == pytest.approx(0.3 * np.array(periods))
    assert report.functions["zz"].real == pytest.approx(np.cos(0.4 * np.array(periods)), abs=1e-3)


def lehmann(config, a, b, temperature):
    """The true frequencies and their weights."""
    energies, vectors = np.linalg.eigh(matrix_of(config))
    qubits = config["model"]["qubits"]
    a, b = operator(a, qubits), operator(b, qubits) @ density(config, temperature)
    weights = (vectors.conj().T @ a @ vectors) * (vectors.conj().T @ b @ vectors).T
    frequencies, lines = np.unique((energies - energies[:, None]).round(11), return_inverse=True)
    summed = np.zeros(len(frequencies), dtype=complex)
    np.add.at(summed, lines.ravel(), weights.ravel())
    return frequencies, summed


@pytest.mark.parametrize("seed", range(12))
def test_every_listed_line_is_true_and_a_missing_one_is_flagged(seed):
    rng = np.random.default_rng(seed)
    qubits, temperature = int(rng.integers(2, 6)), [None, 0.8, "infinite"][seed % 3]
    model = {"kind": "ising", "qubits": qubits, "h": rng.normal(size=qubits).tolist()}
    config, a = {"model": model, "initial_state": "0" * qubits}, random_terms(rng, qubits, 2)
    b = [[label, c.conjugate()] for label, c in a] if seed % 2 else random_terms(rng, qubits, 2)
    times = {"start": -5.0 * (seed % 4 == 0), "stop": rng.uniform(5, 90), "points": 161}
    section = {"times": times, "temperature": temperature}
    found = run(config, functions=[{"name": "f", "a": a, "b": b}], **section).report.functions["f"]
    frequencies, weights = lehmann(config, a, b, temperature)
    near = abs(frequencies - np.c_[found.frequencies]) <= np.c_[found.frequency_uncertainties]
    scale = np.abs(found.series()).max()
    listed = np.array(found.weights) + 1j * np.array(found.weights_imag)
    assert listed == pytest.approx(near @ weights, abs=2e-3 * scale + 1e-12)
    assert found.unresolved or abs(weights[~near.any(axis=0)]).max(initial=0) < 0.03 * scale + 1e-12


def test_a_free_spin_has_one_line_and_coarse_times_are_flagged():
    config = {"model": {"kind": "pauli", "terms": {"Z0": -1.5}}}
    functions = [{"name": "g", "green": [0, 0]}, {"name": "n", "a": "0", "b": "0^"}]
    result = run(config, times={"stop": 40, "points": 101}, functions=functions)
    grid = result.arrays["frequency_grid"]
    for name, found in result.report.functions.items():
        assert (found.frequencies, found.weights) == (pytest.approx([3]), pytest.approx([1]))
        assert not found.unresolved
        spectrum = result.arrays[f"spectral_{name}"]
        assert grid[spectrum.argmax()] == pytest.approx(3, abs=0.02)
        assert np.trapezoid(spectrum, grid) == pytest.approx(1, abs=1e-3)
    coarse = run(config, times={"stop": 40, "points": 21}, functions=functions[:1]).report
    assert coarse.functions["g"].frequencies == []
    assert "aliased" in coarse.warnings[0]


@pytest.mark.parametrize("points", [8, 11, 15])
def test_a_short_series_of_close_times_is_not_called_aliased(points):
    """H as a whole has frequencies that these times fold, and the function has none."""
    config = {"model": {"kind": "pauli", "terms": {"X0": 0.5, "Z1": 30}}}
    assert not run(config, times={"stop": 1.5, "points": points}).report.warnings


CHAIN = {"kind": "heisenberg", "qubits": 3}


@pytest.mark.parametrize(
    ("sections", "section", "message"),
    [
        ({"training": {"cost": "state"}}, {}, "trains a circuit for ψ alone"),
        ({}, {"temperature": 0}, "initial_state: ground"),
        ({}, {"functions": [{"name": "f", "a": "Z0"}]}, "both `a` and `b`"),
        ({}, {"functions": [{"name": "f", "a": "Z3", "b": "Z0"}]}, "does not fit"),
        ({}, {"functions": [{"name": "f", "green": [0, 3]}]}, "modes 0 to 2"),
        ({}, {"functions": [{"name": "f", "green": [0, 0]}] * 2}, "two functions are named"),
        ({}, {"functions": [{"name": "f", "green": [0, 0], "a": "Z0"}]}, "exactly one"),
        ({"model": {"kind": "ising", "qubits": 14, "h": 0}}, {"temperature": 1}, "a matrix"),
        (
            {"model": {"kind": "ising", "lattice": {"shape": [2, 2]}}},
            {"functions": [{"name": "s", "structure_factor": "Z"}]},
            "chain or ring",
        ),
        (
            {"model": {"kind": "xy", "qubits": 30, "periodic": True}},
            {"functions": [{"name": "g", "green": [0, 0]}]},
            "keep the parity",
        ),
        (
            {"model": {"kind": "xy", "qubits": 100}},
            {"functions": [{"name": "s", "structure_factor": "X"}]},
            "too many for Wick",
        ),
    ],
)
def test_refusals_come_before_training(vff, config, sections, section, message):
    path = config(**{"model": CHAIN, "ansatz": {}} | sections, correlations=section)
    assert message in vff("validate", path, code=2).stderr
