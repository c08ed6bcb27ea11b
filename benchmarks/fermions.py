"""Free-fermion chains: the commands at 128 qubits, exports in Qiskit, growth, and shallow meshes.

Run `python -m benchmarks.fermions [commands] [exports] [growth] [shallow]`.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from itertools import pairwise
from pathlib import Path

import numpy as np
from qiskit import qasm2
from qiskit_aer import AerSimulator

from benchmarks.tables import exported, print_chosen
from vffcli.circuits.diagonalisation import Diagonalisation
from vffcli.config.loading import problem_from
from vffcli.stages.fastforward.compute import fastforward
from vffcli.stages.train.compute import train

STEPS, DT = 10**6, 0.1
KINDS = ("xy", "ising")


def chain(kind, qubits):
    """A config: a weakly disordered chain, from a domain wall along its field."""
    rng = np.random.default_rng(0)
    j, h = rng.uniform(0.8, 1.2, qubits - 1), rng.uniform(-0.2, 0.2, qubits) + (kind == "ising")
    up, down = "01" if kind == "xy" else "+-"
    return {
        "model": {"kind": kind, "qubits": qubits, "j": j.tolist(), "h": h.tolist()},
        "initial_state": down * (qubits // 2) + up * (qubits // 2),
        "fastforward": {"steps": [10**k for k in range(7)]},
    }


def by_hand(config):
    """Each site's magnetisation after `STEPS`, from the linear equations of motion."""
    j, h = np.array(config["model"]["j"]), np.array(config["model"]["h"])
    spins = np.array([1.0 if s in "0+" else -1.0 for s in config["initial_state"][::-1]])
    if config["model"]["kind"] == "xy":
        # A flipped spin hops with amplitude −2j, and has the energy −2h.
        hopping = -2 * (np.diag(j, 1) + np.diag(j, -1) + np.diag(h))
        return abs(_propagator(hopping)) ** 2 @ spins
    # With a_2k = X…X Z_k and a_2k+1 = X…X Y_k, H = −i Σ t_m a_m a_m+1 for t = h, j, h, …, h.
    # So da_m/dt = 2(t_m−1 a_m−1 − t_m a_m+1), and X_k = i a_2k a_2k+1.
    links = np.column_stack([h, np.append(j, 0)]).ravel()[:-1]
    turn = _propagator(2j * (np.diag(links, -1) - np.diag(links, 1))).real
    start = np.kron(np.diag(spins), [[0, 1], [-1, 0]])
    return (turn @ start @ turn.T).diagonal(1)[::2]


def commands():
    yield "128 qubits", "Wall (s)", "CPU (s)", "Peak (MB)", "CX", "Depth", "Cost", "Off by hand"
    for kind in KINDS:
        config = chain(kind, 128)
        with tempfile.TemporaryDirectory() as folder:
            wall, cpu, peak = _run_and_export(config, Path(folder))
            trained, forwarded = (
                json.loads(Path(folder, "run", f"{stage}.json").read_text())
                for stage in ("train", "fastforward")
            )
        found = [series[-1] for series in forwarded["observables"].values()]
        error = np.abs(found - by_hand(config)).max()
        sizes = peak, trained["cx_count"], trained["depth"]
        yield kind, f"{wall:.0f}", f"{cpu:.0f}", *sizes, f"{trained['cost']:.0e}", f"{error:.0e}"


def exports():
    yield "20 qubits, exported at 10⁶ steps", "CX", "Qiskit's magnetisations, off by hand"
    for kind in KINDS:
        config = chain(kind, 20)
        with tempfile.TemporaryDirectory() as folder:
            _run_and_export(config, Path(folder))
            legacy = qasm2.LEGACY_CUSTOM_INSTRUCTIONS
            evolution = qasm2.load(Path(folder, "circuit.qasm"), custom_instructions=legacy)
        circuit = evolution.copy_empty_like()
        circuit.x(range(10, 20))
        turned = range(20 if kind == "ising" else 0)
        for qubit in turned:
            circuit.h(qubit)
        circuit.compose(evolution, inplace=True)
        for qubit in turned:
            circuit.h(qubit)
        circuit.save_statevector()
        state = AerSimulator(method="statevector").run(circuit).result().get_statevector()
        found = [state.probabilities([qubit]) @ [1, -1] for qubit in range(20)]
        yield kind, evolution.count_ops()["cx"], f"{np.abs(found - by_hand(config)).max():.0e}"


def growth():
    yield "Ising qubits", "CX", "Depth", "Train (CPU s)", "Fast-forward", "Export", "Exponent"
    warm = problem_from(chain("ising", 14))
    fastforward(warm, train(warm))
    before = None
    for qubits in (16, 32, 64, 128, 256):
        problem, clock = problem_from(chain("ising", qubits)), [time.process_time()]
        trained = train(problem)
        clock.append(time.process_time())
        fastforward(problem, trained)
        clock.append(time.process_time())
        circuit = Diagonalisation.from_arrays(trained.arrays)
        exported(circuit, STEPS)
        clock.append(time.process_time())
        total = clock[-1] - clock[0]
        times = (f"{b - a:.2f}" for a, b in pairwise(clock))
        exponent = f"{np.log2(total / before):.1f}" if before else ""
        yield qubits, trained.report.cx_count, trained.report.depth, *times, exponent
        before = total


def shallow():
    yield "XY qubits", "Fields within", "Layers", "CX", "Cost", "Horizon", "CPU (s)"
    for qubits, width, layers in [(32, w, k) for w in (4, 10, 20) for k in (2, 4, 8)] + [
        (128, 20, 6)
    ]:
        fields = np.random.default_rng(0).uniform(-width, width, qubits).tolist()
        model = {"kind": "xy", "qubits": qubits, "h": fields}
        began = time.process_time()
        report = train(problem_from({"model": model, "ansatz": {"layers": layers}})).report
        horizon = f"{'≥ ' * report.horizon_is_lower_bound}{report.horizon:,}"
        figures = f"{report.cost:.0e}", horizon, f"{time.process_time() - began:.1f}"
        yield qubits, f"±{width}", layers, report.cx_count, *figures


def _propagator(hermitian):
    energies, vectors = np.linalg.eigh(hermitian)
    return (vectors * np.exp(-1j * energies * STEPS * DT)) @ vectors.conj().T


def _run_and_export(config, folder):
    """The wall time, CPU time and peak megabytes of `vff run` and `vff export` together."""
    (folder / "chain.yaml").write_text(json.dumps(config))
    began, cpu, peak = time.perf_counter(), 0.0, 0
    for arguments in (
        "run chain.yaml --out run --quiet",
        f"export run --steps {STEPS} --format qasm2 -o circuit.qasm",
    ):
        command = [sys.executable, "-m", "vffcli", *arguments.split()]
        with subprocess.Popen(command, cwd=folder, stdout=subprocess.DEVNULL) as process:
            _, status, usage = os.wait4(process.pid, 0)
        if status:
            raise RuntimeError(f"vff {arguments} failed")
        cpu, peak = cpu + usage.ru_utime + usage.ru_stime, max(peak, usage.ru_maxrss >> 10)
    return time.perf_counter() - began, cpu, peak


if __name__ == "__main__":
    print_chosen(commands, exports, growth, shallow)
