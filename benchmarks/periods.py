"""Circuits as the step: each export against the circuit's own powers.

Run `python -m benchmarks.periods [small] [free] [localised]`.
"""

import time
import warnings
from functools import partial

import numpy as np
from qiskit import QuantumCircuit, qasm2, transpile
from qiskit.circuit.library import DiagonalGate
from qiskit.circuit.random import random_circuit
from qiskit.quantum_info import Operator, random_statevector
from qiskit_aer import AerSimulator
from scipy.linalg import schur

import vffcli
from benchmarks import localised_references as references
from benchmarks.tables import print_chosen, spread
from vffcli.hamiltonians.period.blocks import as_matchgates, pair_blocks
from vffcli.inputs.gate_list import GateList
from vffcli.representations.fermion.majorana import Turns, plane_of

PERIODS = 1000
LISTED = [1, 3, 10, 31, 50, 75, 100]
LOCAL = {"kind": "exact", "representation": "local"}


def kicked(couplings, kicks, fields=()):
    circuit = QuantumCircuit(len(kicks))
    for k, angle in enumerate(couplings):
        circuit.rzz(angle, k, (k + 1) % len(kicks))
    for k, angle in enumerate(fields):
        circuit.rz(angle, k)
    for k, angle in enumerate(kicks):
        circuit.rx(angle, k)
    return circuit


def trained_on(circuit, **config):
    began = time.process_time()
    trained = vffcli.train(vffcli.load_config({"model": circuit, **config}))
    return trained, round(time.process_time() - began)


def small():
    yield "Period", "1 − fidelity after 1,000", "CX", "CX by Qiskit", "CPU seconds"
    cases = {
        f"random, {n} qubits, seed {s}": random_circuit(n, 8, seed=s)
        for n in (2, 3)
        for s in (0, 1, 2)
    }
    for n in (3, 4, 5):
        cases[f"uniform chain of {n}"] = kicked([0.9] * (n - 1), [1.1] * n, [0.4] * n)
        angles = np.random.default_rng(n).uniform(-np.pi, np.pi, (3, n))
        cases[f"random ring of {n}"] = kicked(*angles)
    cases["self-dual chain of 4"] = kicked([np.pi / 2] * 3, [np.pi / 2] * 4, [0.4] * 4)
    for name, circuit in cases.items():
        (trained, seconds), period = trained_on(circuit), Operator(circuit).data
        found, size = Operator(trained.circuit(PERIODS)).data, len(period)
        overlap = abs(np.vdot(np.linalg.matrix_power(period, PERIODS), found)) ** 2
        error = 1 - (size + overlap) / (size * (size + 1))
        yield name, f"{max(error, 0):.0e}", trained.report.cx_count, by_qiskit(period), seconds


def by_qiskit(period):
    """The CX of W†, D and W, with each factor synthesised at the transpiler's highest level."""
    form, vectors = schur(period, output="complex")
    counts = []
    for factor in (Operator(vectors).to_instruction(), DiagonalGate(form.diagonal())):
        circuit = QuantumCircuit(factor.num_qubits)
        circuit.append(factor, circuit.qubits)
        compiled = transpile(circuit, basis_gates=["u", "cx"], optimization_level=3)
        counts.append(compiled.count_ops().get("cx", 0))
    return 2 * counts[0] + counts[1]


def free():
    """The error of the Majorana rotation after 1,000 periods, and of a random state after 21."""
    yield "Qubits", "Angles", "Gates", "Rotation", "State", "CX", "2n²", "CPU seconds"
    for n in (18, 128):
        couplings, kicks = np.random.default_rng(n).uniform(-np.pi, np.pi, (2, n))
        forms = [("random", kicks, *form) for form in ((None, 0), ("cx", 1), ("cz", 3))]
        forms.append(("kicks of π and 0", np.pi * (np.arange(n) < n // 2), "cz", 2))
        for name, angles, entangler, level in forms:
            given = plain = kicked(couplings[1:], angles)
            if entangler:
                basis = [entangler, "rz", "sx", "x"]
                given = transpile(plain, basis_gates=basis, optimization_level=level)
            known = qasm2.LEGACY_CUSTOM_INSTRUCTIONS
            trained, seconds = trained_on(
                qasm2.loads(qasm2.dumps(given), custom_instructions=known)
            )
            error = rotation_error(trained.circuit(PERIODS), given)
            gates = f"`{entangler}`, level {level}" if entangler else "`rzz`, `rx`"
            yield (
                n,
                name,
                gates,
                f"{error:.0e}",
                f"{state_error(trained, given, 21):.0e}" if n < 20 else "",
                f"{trained.report.cx_count:,}",
                f"{2 * n * n:,}",
                seconds,
            )


def state_error(trained, period, count):
    start, states = random_statevector(2**period.num_qubits, seed=0), []
    for circuit, repeats in ((trained.circuit(count), 1), (period, count)):
        whole = QuantumCircuit(period.num_qubits)
        whole.set_statevector(start)
        for _ in range(repeats):
            whole.compose(circuit, inplace=True)
        whole.save_statevector()
        states.append(AerSimulator().run(whole).result().get_statevector().data)
    phase = np.vdot(*states)  # OpenQASM 2 has no global phase.
    return np.linalg.norm(states[0] * phase / abs(phase) - states[1])


def rotation_error(export, period):
    found, true = map(majorana_rotation, (export, period))
    return np.linalg.norm(found - np.linalg.matrix_power(true, PERIODS), 2)


def majorana_rotation(circuit):
    """The circuit is read as matchgates, in which X counts the fermions."""
    axes = str.maketrans("YZX", "XYZ")
    terms = as_matchgates(pair_blocks(GateList.of(circuit)), "X").terms
    turns = Turns.of([(plane_of(a.translate(axes), q), -1, 2 * c) for (a, q), c in terms if q])
    return turns.rotation(turns.scale, circuit.num_qubits)


def disordered(kick, seed, coupling=None, qubits=50):
    """Random fields, and random couplings unless one is given for all the bonds."""
    couplings, fields = np.random.default_rng(seed).uniform(-np.pi, np.pi, (2, qubits))
    couplings = couplings[1:] if coupling is None else np.full(qubits - 1, coupling)
    return couplings, np.full(qubits, kick), fields


def localised():
    """The mean error of ⟨Z_i⟩ from the Néel state, at the worst of the periods in `LISTED`."""
    yield "Kick", "Couplings", "Measured", "Reported", "No motion", "Horizon", "CX", "CPU seconds"
    stage = {"steps": LISTED, "observables": [f"Z{q}" for q in range(50)]}
    for kick, coupling in ((0.1, None), (0.2, None), (0.2, 1.0), (0.4, None)):
        rows = []
        for seed in range(3):
            angles = disordered(kick, seed, coupling)
            trained, seconds = trained_on(
                kicked(*angles), initial_state="neel", fastforward=stage, backend=LOCAL
            )
            true = references.by_windows(partial(kicked_window, *angles), 50)
            found = [references.simulated(trained.circuit(n), "Z") for n in LISTED]
            reported = vffcli.fastforward(trained.problem, trained).report.observable_deviation
            errors = (abs(z - true).mean(1).max() for z in (found, (-1) ** np.arange(50)))
            measured, still = errors
            report = trained.report
            rows.append((measured, max(reported), still, report.horizon, report.cx_count, seconds))
        forms = ".3f", ".3f", ".3f", "", ",", ""
        yield kick, coupling or "random", *map(spread, zip(*rows, strict=True), forms)


def kicked_window(couplings, kicks, fields, sites):
    """⟨Z⟩ of these sites after the listed periods. Their two neighbours keep their first values."""
    fields = fields.copy()
    for inside, outside in ((sites[0], sites[0] - 1), (sites[-1], sites[-1] + 1)):
        if 0 <= outside < len(fields):
            fields[inside] += (-1) ** outside * couplings[min(inside, outside)]
    period = kicked(couplings[sites[:-1]], kicks[sites], fields[sites])
    whole = QuantumCircuit(len(sites))
    whole.set_statevector(references.start(sites, "Z"))
    for count in range(1, max(LISTED) + 1):
        whole.compose(period, inplace=True)
        if count in LISTED:
            whole.save_statevector(str(count))
    states = AerSimulator().run(whole).result().data()
    return references.magnetisations(np.array([states[str(n)].data for n in LISTED]), "Z")


if __name__ == "__main__":
    # Exports of the approximate circuits warn of what is measured here.
    warnings.simplefilter("ignore", UserWarning)
    print_chosen(small, free, localised)
