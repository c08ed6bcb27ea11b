"""One initial state: the fidelity, CX count and time of `cost: state`, beside Trotter circuits.

    python -m benchmarks.states [--molecule NAME FILE STATE ORDER]...

ORDER is the file's `qubit_order`. The fidelity is the worst over steps 1 to 1,000, against SciPy's
eigendecomposition; the last step's is checked against the exported circuit, run by Qiskit.
"""

import argparse
import math
import time
from functools import cache, partial

import numpy as np
from qiskit import qasm2
from qiskit.quantum_info import Statevector
from scipy.linalg import eigh

from benchmarks.circuits import HYDROGEN
from benchmarks.tables import exported, one_core_each, print_table, spread
from vffcli.circuits.diagonalisation import Diagonalisation
from vffcli.circuits.trotter import best_steps, trotter_step
from vffcli.config.loading import problem_from
from vffcli.config.sections import Evolution
from vffcli.matrices.levels import trained_levels
from vffcli.matrices.operators import circuit_matrix, hamiltonian_matrix
from vffcli.stages.train.compute import train

STEPS, DT, FIDELITY = 1000, 0.1, 0.99
SEEDS = 8
CASES = {
    "H₂, Hartree–Fock": (HYDROGEN, "0011"),
    "XXZ, 6 qubits, Néel": ({"kind": "heisenberg", "qubits": 6, "jz": 0.5}, "010101"),
    "Fermi–Hubbard, 4 sites, u = 4, Néel": (
        {"kind": "fermi_hubbard", "sites": 4, "u": 4},
        "10100101",
    ),
}


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--molecule", nargs=4, action="append", default=[])
    cases = CASES | {
        name: ({"kind": "pauli", "file": file, "qubit_order": order}, state)
        for name, file, state, order in parser.parse_args().molecule
    }
    heading = "State", "Levels", "Fidelity", "CX", "Seconds", "Trotter's CX", "Its order and steps"
    with one_core_each() as pool:
        rows = pool.map(_measure, *zip(*cases.values(), strict=True))
        print_table([heading, *((name, *row) for name, row in zip(cases, rows, strict=True))])
        print_table(_seeds(pool, cases))


def _seeded(model, state, seed):
    training = {"cost": "state", "target": {"fidelity": FIDELITY, "steps": STEPS}}
    config = {"model": model, "initial_state": state, "training": training, "seed": seed}
    began, report = time.process_time(), train(problem_from(config)).report
    return report.converged, report.cx_count, time.process_time() - began


def _seeds(pool, cases):
    yield "State", "Converged", "CX", "CPU (s)"
    for name, (model, state) in cases.items():
        converged, lengths, seconds = zip(
            *pool.map(partial(_seeded, model, state), range(SEEDS)), strict=True
        )
        yield name, f"{sum(converged)} of {SEEDS}", spread(lengths, ","), spread(seconds, ".0f")


def _measure(model, state):
    training = {"cost": "state", "target": {"fidelity": FIDELITY, "steps": STEPS}}
    problem = problem_from({"model": model, "initial_state": state, "training": training})
    began = time.process_time()
    result = train(problem)
    seconds = time.process_time() - began

    start, steps = Statevector.from_label(state), np.arange(1, STEPS + 1)
    energies, vectors = eigh(hamiltonian_matrix(problem.hamiltonian))
    exact = _evolved(vectors, DT * energies, start.data, steps)
    trained = Diagonalisation.from_arrays(result.arrays)
    levels = trained_levels(trained)
    found = _evolved(levels.vectors, levels.phases, start.data, steps)
    fidelity = float(np.min(abs(np.sum(exact.conj() * found, axis=0)) ** 2))
    text = exported(trained, STEPS)
    circuit = qasm2.loads(text.decode(), custom_instructions=qasm2.LEGACY_CUSTOM_INSTRUCTIONS)
    assert abs(np.vdot(start.evolve(circuit).data, found[:, -1])) > 1 - 1e-9

    wanted = min(math.floor(fidelity * 1e4) / 1e4, 0.9999)
    rivals = [
        _trotter(problem.hamiltonian, order, start.data, exact[:, -1], wanted)
        for order in (1, 2, 4)
    ]
    cx_count, order, slices = min(rivals)
    return (
        result.report.states,
        f"{wanted:.4f}",
        f"{circuit.count_ops().get('cx', 0):,}",
        f"{seconds:.0f}",
        f"{cx_count:,}",
        f"{order}, {slices:,}",
    )


def _evolved(vectors, phases, start, steps):
    return vectors @ ((vectors.conj().T @ start)[:, None] * np.exp(-1j * np.outer(phases, steps)))


def _trotter(hamiltonian, order, start, goal, fidelity):
    """The CX gates, order and steps of a Trotter circuit that is as accurate at the last step."""

    hamiltonian, steps = best_steps(hamiltonian, Evolution(dt=DT, order=order))

    @cache
    def suffices(slices):
        gates = trotter_step(hamiltonian, STEPS * DT / slices, order=order)
        step = circuit_matrix(gates, np.empty(0), hamiltonian.qubits)
        return abs(np.vdot(goal, np.linalg.matrix_power(step, slices) @ start)) ** 2 >= fidelity

    # A few long steps can land near the goal by chance, so the next finer ones must agree.
    slices = 10
    while not all(suffices(math.ceil(slices * factor)) for factor in (1, 1.1, 1.21)):
        slices = math.ceil(slices * 1.1)
    return steps.counts(slices).cx, order, slices


if __name__ == "__main__":
    main()
