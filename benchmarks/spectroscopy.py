"""Correlation functions and controlled circuits: their accuracy, and their lengths.

Run `python -m benchmarks.spectroscopy [anderson] [lines] [chain] [control] [estimation]`.
The table `lines` also draws docs/lines.png.
"""

import itertools
import math
import time
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
from qiskit import QuantumCircuit, transpile
from qiskit.circuit.library import phase_estimation
from qiskit.quantum_info import SparsePauliOp, Statevector
from scipy.interpolate import CubicSpline

import vffcli
from benchmarks.tables import print_chosen
from vffcli.analysis.hadamard import hadamard_circuit
from vffcli.analysis.response import spectral_function
from vffcli.circuits.native import to_qiskit
from vffcli.circuits.trotter import baseline
from vffcli.devices.backends import open_device
from vffcli.hamiltonians.pauli import Pauli
from vffcli.monitor import Monitor
from vffcli.plots.files import figure_bytes
from vffcli.plots.style import COLOURS, MARKERS, legend_above, new_figure
from vffcli.representations.registry import load_circuit, registry_of
from vffcli.stages.correlations.ensemble import choose_states
from vffcli.stages.correlations.operators import read_functions
from vffcli.stages.correlations.sampling import HadamardTests

ROOT = Path(__file__).parents[1]
LAST_TIME = 30
# The repulsion U, the hopping V, and the bath's energy.
USUAL = (4, 0.745, 0)


class Measured(NamedTuple):
    """A Green's function from a device, and the routed CX gates of its longest circuit."""

    times: np.ndarray
    values: np.ndarray
    cx_count: int


def anderson():
    yield "U, V, bath", "Device", "CX", "Routed", "Raw error", "Mitigated error"
    devices = [f"fake_{name}" for name in ("manila", "lima", "quito", "sherbrooke", "fez")]
    others = [(2, 1, 0), (8, 0.4, 0), (4, 0.745, 0.5)]
    cases = [*((USUAL, name) for name in devices), *((one, "fake_manila") for one in others)]
    for couplings, device in cases:
        report = _forwarded(couplings, device)
        green = report.functions["g"]
        raw = np.abs(green.series("raw_") - green.series("exact_")).mean()
        errors = f"{raw:.3f}", f"{green.mean_deviation:.3f}"
        name = ", ".join(map(str, couplings))
        yield name, f"`{device}`", report.cx_count, report.routed_cx_count, *errors


def lines():
    """Trotter's series of the least error is drawn beside ours."""
    yield "Evolution", "Mitigation", "Routed CX at t = 30", "Mean error", "Height", "Width"
    report, times = _forwarded(USUAL, "fake_manila"), np.linspace(0, LAST_TIME, 601)
    exact = Measured(times, _exact_green(times), 0)
    values = report.functions["g"].series()[0]
    ours = Measured(np.array(report.times), values, report.routed_cx_count)
    yield "Exact", "", "", "", *_peak(exact)
    yield "W·D·W†", "`auto`", ours.cx_count, f"{_error(ours):.3f}", *_peak(ours)
    rivals = []
    for dt, mitigation in itertools.product((0.5, 0.75, 1), ("readout", "auto")):
        rivals.append(one := _by_trotter(dt, mitigation))
        figures = one.cx_count, f"{_error(one):.3f}", *_peak(one)
        yield f"Trotter, dt = {dt}", f"`{mitigation}`", *figures
    _draw(exact, ours, min(rivals, key=_error))


def chain():
    """With Z = 1 − 2n, ⟨Z_i(t)·Z_j⟩ = ⟨Z_i⟩⟨Z_j⟩ + 4⟨c_i†(t)·c_j⟩⟨c_i(t)·c_j†⟩."""
    yield "Qubits", "Times", "Error of ⟨Z_i(t)·Z_j⟩", "Error of S(q, t)", "Seconds"
    qubits, start = 128, time.process_time()
    functions = [{"name": "zz", "a": "Z70", "b": "Z63"}, {"name": "s", "structure_factor": "Z"}]
    config = {"model": {"kind": "xy", "qubits": qubits, "h": 0.3}, "initial_state": "ground"}
    section = {"times": {"stop": 20, "points": 201}, "functions": functions}
    problem = vffcli.load_config(config | {"correlations": section})
    report = vffcli.correlations(problem, vffcli.train(problem)).report
    seconds, hops = time.process_time() - start, np.eye(qubits, k=1) + np.eye(qubits, k=-1)
    energies, modes = np.linalg.eigh(-2 * hops - 0.6 * np.eye(qubits))
    z, waves = 1 - 2 * modes**2 @ (energies < 0), np.fft.fft(np.eye(qubits), norm="ortho")
    pair, factor = [], []
    for t in report.times:
        holes = modes * (energies < 0) * np.exp(1j * energies * t) @ modes.T
        particles = modes * (energies > 0) * np.exp(-1j * energies * t) @ modes.T
        zz = np.outer(z, z) + 4 * holes * particles
        pair.append(zz[70, 63])
        factor.append(np.diag(waves @ zz @ waves.conj().T))
    truths = {"zz": pair, "s": np.transpose(factor)}
    errors = (np.abs(report.functions[name].series() - truths[name]).max() for name in truths)
    yield qubits, len(report.times), *(f"{error:.0e}" for error in errors), f"{seconds:.0f}"


def control():
    yield "Circuit", "Rotations that move", "CX", "Controlled", "By Qiskit's `control`"
    mixed = {"kind": "ising", "qubits": 8, "h": 1.05, "hz": 0.5}
    cases = {
        "H₂, 4 qubits": _example("h2"),
        "Anderson model": _anderson(USUAL),
        "XY chain, 4 qubits": vffcli.train(vffcli.load_config({"model": _xy(4)})),
        "XY chain, 16 qubits": vffcli.train(vffcli.load_config({"model": _xy(16)})),
        "Ising chain, 8 qubits, until 2": vffcli.train(
            vffcli.load_config({"model": mixed}, until=2)
        ),
    }
    for name, trained in cases.items():
        plain = trained.circuit(1.0)
        counts = [_cx(one, 0) for one in (plain, trained.circuit(1.0, controlled=True))]
        theirs = _cx(plain.control(1, annotated=False))
        yield name, trained.circuit().count_ops()["rz"], *counts, theirs


def estimation():
    """The CX gates are those before the Fourier transform. The energy is the likeliest one."""
    yield "Bits", "CX as built", "At level 1", "At level 2", "Energy", "Error", "Half a bin"
    trained = _example("h2")
    true = np.linalg.eigvalsh(_matrix(trained.problem))[0]
    for bits in (4, 6, 8, 10):
        estimating = phase_estimation(bits, trained.gate(1.0))
        circuit = QuantumCircuit(bits + 4)
        circuit.x([bits, bits + 1])
        circuit = transpile(
            circuit.compose(estimating), basis_gates=["u", "cx"], optimization_level=1
        )
        # Qiskit's circuit leaves the most significant bit on qubit 0.
        chances = Statevector(circuit).probabilities(range(bits)[::-1])
        energy = -math.tau * int(np.argmax(chances)) / 2**bits
        del estimating.data[-2:]
        errors = f"{abs(energy - true):.4f}", f"{math.pi / 2**bits:.4f}"
        yield bits, *(_cx(estimating, level) for level in range(3)), f"{energy:.4f}", *errors


def _xy(qubits):
    return {"kind": "xy", "qubits": qubits}


def _cx(circuit, level=2):
    options = {"basis_gates": ["u", "cx"], "optimization_level": level, "seed_transpiler": 0}
    return transpile(circuit, **options).count_ops()["cx"]


def _matrix(problem):
    terms = [(pauli.axes, pauli.qubits, c) for pauli, c in problem.hamiltonian.terms]
    return SparsePauliOp.from_sparse_list(terms, problem.hamiltonian.qubits).to_matrix()


@cache
def _example(name):
    return vffcli.train(vffcli.load_config(ROOT / f"configs/{name}.yaml"))


def _problem(couplings, values=None):
    """The bundled example, with these couplings."""
    repulsion, hopping, bath = couplings
    terms = [["Z0 Z2", repulsion / 4]]
    terms += [[f"{a}{q} {a}{q + 1}", hopping / 2] for q in (0, 2) for a in "XY"]
    terms += [[f"Z{q}", -bath / 2] for q in (1, 3) if bath]
    values = {"model.terms": terms} | (values or {})
    return vffcli.load_config(ROOT / "configs/anderson.yaml", values)


@cache
def _anderson(couplings):
    return vffcli.train(_problem(couplings))


@cache
def _forwarded(couplings, device):
    problem = _problem(couplings, {"correlations.backend.device": device})
    return vffcli.correlations(problem, _anderson(couplings)).report


def _exact_green(times):
    energies, states = np.linalg.eigh(_matrix(_problem(USUAL)))
    c = states.conj().T @ np.kron(np.eye(8), [[0, 1], [0, 0]]) @ states
    waves = np.exp(-1j * np.outer(times, energies - energies[0]))
    return -1j * (waves @ np.abs(c[0]) ** 2 + waves.conj() @ np.abs(c[:, 0]) ** 2)


def _by_trotter(dt, mitigation):
    """The same Hadamard tests with second-order steps, as many shots, and G(0) scaled to −i."""
    steps = round(LAST_TIME / dt)
    shots = 4000 * 101 // (steps + 1)
    backend = {"correlations.backend.mitigation": [mitigation], "correlations.backend.shots": shots}
    problem = _problem(USUAL, {"evolution": {"dt": dt, "order": 2}} | backend)
    step, usual = baseline(problem), _anderson(USUAL)
    evolutions = [(to_qiskit(itertools.chain(*step.blocks(n)), 4), None) for n in range(steps + 1)]
    simulator = registry_of(usual.problem).for_stage("correlations").simulator
    ensemble = choose_states(simulator, load_circuit(usual.arrays), steps + 1)
    backend = problem.config.backend_for("correlations")
    with open_device(backend, seed=0, purpose="correlations", monitor=Monitor()) as device:
        # The qubits are chosen for a long circuit, and not for the empty one of t = 0.
        axes = {0: "X", 4: "X"}
        device.lay_out(hadamard_circuit(ensemble, Pauli("X", (0,)), evolutions[10], axes))
        tests = HadamardTests(problem, device, read_functions(problem), ensemble, evolutions, None)
        values = tests.measure().mitigated[0].values[0]
    return Measured(dt * np.arange(steps + 1), values / abs(values[0]), tests.longest.cx_count)


def _error(series):
    return np.abs(series.values - _exact_green(series.times)).mean()


def _peak(series):
    """The height of the line near ω = 0.55, and its full width at half of that."""
    grid, density = spectral_function(series.times, 1j * series.values)
    fine, spacing = np.linspace(0, 1.5, 1501, retstep=True)
    density = CubicSpline(grid, density)(fine)
    return f"{density.max():.2f}", f"{spacing * np.sum(density > density.max() / 2):.2f}"


def _draw(exact, ours, trotter):
    title = "The Green's function of a two-site Anderson model on fake_manila"
    figure, ((left, right),) = new_figure(title, 1, 2, panel=(5.6, 3.4))
    curves = [("exact", "exact", exact), ("trotter", "Trotter", trotter), ("vff", "VFF", ours)]
    for meaning, label, series in curves:
        style = {"color": COLOURS[meaning], "label": label}
        if series is exact:
            left.plot(series.times, series.values.imag, linewidth=0.7, **style)
            style |= {"linestyle": "--", "zorder": 3}
        else:
            left.plot(series.times, series.values.imag, MARKERS[meaning], markersize=3, **style)
        width = 0.8 if series is exact else 1.8
        right.plot(*spectral_function(series.times, 1j * series.values), linewidth=width, **style)
    left.set(xlabel="time $t$", ylabel=r"$\mathrm{Im}\,G(t)$")
    right.set(xlabel=r"frequency $\omega$", ylabel=r"$-\mathrm{Im}\,G(\omega)/\pi$", xlim=(-4, 4))
    legend_above(left)
    legend_above(right)
    (ROOT / "docs/lines.png").write_bytes(figure_bytes(figure))


if __name__ == "__main__":
    print_chosen(anderson, lines, chain, control, estimation)
