"""A folder of Hamiltonian files: the route, time and CX count of each, beside Trotter circuits.

    python -m benchmarks.hamiltonians FOLDER [PATTERN]

The target is a fidelity of 0.999 at 1,000 steps of dt = 0.1. "Trotter's CX" is the cheapest circuit
of order 2 or 4 that is as accurate there. "Qiskit's CX" is one `PauliEvolutionGate` at optimization
level 2, which is a rival only where all the terms commute.
"""

import argparse
import math
import time
from dataclasses import replace
from pathlib import Path

from qiskit import QuantumCircuit, transpile
from qiskit.circuit.library import PauliEvolutionGate
from qiskit.quantum_info import SparsePauliOp

from benchmarks.tables import exported, print_table
from vffcli.circuits.diagonalisation import Diagonalisation
from vffcli.circuits.trotter import baseline, baseline_order
from vffcli.config.loading import problem_from
from vffcli.errors import InputError
from vffcli.representations.registry import Registry, registry_of
from vffcli.stages.train.compute import train

STEPS, DT, FIDELITY = 1000, 0.1, 0.999
# The number of Trotter slices is bisected between 1 and this, to within a factor of 1.2.
MOST_SLICES, BISECTIONS = 10**9, 7


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    parser.add_argument("pattern", nargs="?", default="*.json")
    given = parser.parse_args()
    print_table(_rows(sorted(given.folder.glob(given.pattern))))


def _rows(files):
    yield "File", "Qubits", "Route", "CPU (s)", "CX", "Trotter's CX", "Qiskit's CX"
    for file in files:
        began = time.process_time()
        model, target = {"kind": "pauli", "file": str(file)}, {"fidelity": FIDELITY, "steps": STEPS}
        problem = problem_from({"model": model, "training": {"target": target}})
        qubits = problem.hamiltonian.qubits
        try:
            route = registry_of(problem).trainer.name
        except InputError:
            yield file.stem, qubits, "none", f"{time.process_time() - began:.1f}", "", "", ""
            continue
        result = train(problem)
        trained = Diagonalisation.from_arrays(result.arrays)
        exported(trained, STEPS)
        seconds, report = time.process_time() - began, result.report
        length = f"{report.cx_count:,}" + ("" if report.converged else ", not converged")
        if route == "commuting":
            rivals = "", f"{_qiskit_cx(problem.hamiltonian):,}"
        else:
            found = [
                _trotter_cx(problem, report.representation, trained, order) for order in (2, 4)
            ]
            rivals = (
                f"{min(found):.1e}" if None not in found and min(found) < math.inf else "not known",
                "",
            )
        yield file.stem, qubits, route, f"{seconds:.1f}", length, *rivals


def _trotter_cx(problem, representation, trained, order):
    formula = problem.config.evolution.filled(order=order)
    problem = replace(problem, config=problem.config.filled(evolution=formula))
    steps, terms = baseline(problem), baseline_order(problem)

    def with_slices(slices):
        config = problem.config.filled(evolution=formula.filled(dt=STEPS * DT / slices))
        return replace(problem, config=config, baseline_order=terms)

    low, high = 1, MOST_SLICES
    for _ in range(BISECTIONS):
        slices = math.isqrt(low * high)
        errors = Registry(with_slices(slices))[representation].simulator.errors(trained, [slices])
        if errors.trotter_average_fidelity is None:
            return None
        low, high = (
            (low, slices) if errors.trotter_average_fidelity[0] >= FIDELITY else (slices, high)
        )
    if high == MOST_SLICES:
        return math.inf
    return steps.counts(high).cx


def _qiskit_cx(hamiltonian):
    terms = [(pauli.axes, pauli.qubits, c) for pauli, c in hamiltonian.active]
    operator = SparsePauliOp.from_sparse_list(terms, hamiltonian.qubits)
    circuit = QuantumCircuit(hamiltonian.qubits).compose(PauliEvolutionGate(operator, STEPS * DT))
    return (
        transpile(circuit, basis_gates=["u", "cx"], optimization_level=2).count_ops().get("cx", 0)
    )


if __name__ == "__main__":
    main()
