"""The CX count, success rate and time of `ansatz: auto`, beside eigendecomposition and Qiskit.

Run `python -m benchmarks.circuits [seeds] [thorough] [chains] [capped]`. Every cost and CX count
is taken from the exported circuit, by Qiskit, and every time is that of one core.
"""

import statistics
import time
from itertools import product
from pathlib import Path
from typing import NamedTuple

import numpy as np
import yaml
from qiskit import QuantumCircuit, qasm2, transpile
from qiskit.circuit.library import DiagonalGate
from qiskit.quantum_info import Operator
from scipy.linalg import schur

from benchmarks.tables import exported, one_core_each, print_chosen, spread
from vffcli.circuits.diagonalisation import Diagonalisation
from vffcli.config.loading import problem_from
from vffcli.matrices.distances import lhst_cost
from vffcli.matrices.step import StepMatrices
from vffcli.stages.train.compute import train

SEEDS = range(20)
HYDROGEN = yaml.safe_load((Path(__file__).parents[1] / "configs" / "h2.yaml").read_text())["model"]


class Found(NamedTuple):
    converged: bool
    cx_count: int
    cost: float
    horizon: int
    seconds: float


def heisenberg(qubits, couplings=(1, 0.8, 0.5, 0.3)):
    named = dict(zip(("jx", "jy", "jz", "h"), couplings, strict=True))
    return {"kind": "heisenberg", "qubits": qubits, **named}


def random_sum(seed):
    """Normal coefficients on a random choice of 4 to 63 of the 3-qubit Pauli strings."""
    rng = np.random.default_rng(seed)
    labels = ["".join(letters) for letters in product("IXYZ", repeat=3)][1:]
    chosen = rng.choice(labels, round(2 ** rng.uniform(2, np.log2(63))), replace=False)
    return {"kind": "pauli", "terms": [[str(label), rng.normal()] for label in chosen]}


MODELS = {
    "Hubbard, u = 0.1": ({"kind": "hubbard", "u": 0.1}, "trotter"),
    "Heisenberg, 3 qubits": (heisenberg(3, (8, 10, 5, 1)), "trotter"),
    "Heisenberg, 4 qubits": (heisenberg(4), "trotter"),
    "XY, 5 qubits": ({"kind": "xy", "qubits": 5}, "trotter"),
    "H₂, exact step": (HYDROGEN, "exact"),
}


def case(model, method="trotter", *, seed=0, threshold=1e-10, **ansatz):
    return {
        "seed": seed,
        "model": model,
        "evolution": {"dt": 0.1, "method": method},
        "ansatz": ansatz,
        "training": {"threshold": threshold},
    }


def seeds():
    yield "Step", "Qiskit's CX", "Converged", "CX", "Median CX", "Seconds"
    groups = {name: [case(*model, seed=s) for s in SEEDS] for name, model in MODELS.items()}
    groups["Random 3-qubit sums"] = [case(random_sum(s), seed=s) for s in SEEDS]
    with one_core_each() as pool:
        for name, configs in groups.items():
            found = list(pool.map(_train, configs))
            counts = [one.cx_count for one in found]
            yield (
                name,
                spread([_qiskit_cx(config) for config in configs[: 1 if name in MODELS else None]]),
                f"{sum(one.converged for one in found)} of {len(found)}",
                spread(counts),
                f"{statistics.median(counts):g}",
                spread([one.seconds for one in found], ".1f"),
            )


def thorough():
    yield "Step", "Effort", "Coupling", "CX on two seeds", "Seconds"
    settings = [("thorough", "line"), ("thorough", "full")]
    with one_core_each() as pool:
        for name in ("Heisenberg, 3 qubits", "Heisenberg, 4 qubits"):
            for effort, coupling in settings:
                options = {"effort": effort, "coupling": coupling}
                found = list(
                    pool.map(_train, [case(*MODELS[name], seed=s, **options) for s in (0, 1)])
                )
                counts = [one.cx_count if one.converged else "not converged" for one in found]
                seconds = max(one.seconds for one in found)
                yield name, effort, coupling, ", ".join(map(str, counts)), f"{seconds:.0f}"


def chains():
    yield "Heisenberg qubits", "Qiskit's CX", "Converged", "CX", "Cost", "Seconds"
    configs = [case(heisenberg(qubits), threshold=1e-8) for qubits in (5, 6)]
    with one_core_each() as pool:
        for config, found in zip(configs, pool.map(_train, configs), strict=True):
            figures = found.converged, found.cx_count, f"{found.cost:.0e}", f"{found.seconds:.0f}"
            yield config["model"]["qubits"], _qiskit_cx(config), *figures


def capped():
    yield "max_cx", "CX", "Cost", "Horizon", "Seconds"
    caps = (20, 40, 60, 80)
    configs = [case(heisenberg(4), "exact", max_cx=cap) for cap in caps]
    with one_core_each() as pool:
        for cap, found in zip(caps, pool.map(_train, configs), strict=True):
            yield cap, found.cx_count, f"{found.cost:.0e}", found.horizon, f"{found.seconds:.0f}"


def _train(config):
    problem, began = problem_from(config), time.process_time()
    result = train(problem)
    seconds = time.process_time() - began
    trained = Diagonalisation.from_arrays(result.arrays)
    text = exported(trained, 1)
    circuit = qasm2.loads(text.decode(), custom_instructions=qasm2.LEGACY_CUSTOM_INSTRUCTIONS)
    cost = lhst_cost(StepMatrices(problem).step, Operator(circuit).data)
    cx_count, threshold = circuit.count_ops().get("cx", 0), config["training"]["threshold"]
    return Found(cost <= threshold, cx_count, cost, result.report.horizon, seconds)


def _qiskit_cx(config):
    """W and D from a Schur decomposition, each synthesised at level 3 for any connectivity."""
    triangle, vectors = schur(StepMatrices(problem_from(config)).step, output="complex")
    qubits = range(len(vectors).bit_length() - 1)
    circuit = QuantumCircuit(len(qubits))
    circuit.unitary(vectors.conj().T, qubits)
    circuit.barrier()
    circuit.append(DiagonalGate(triangle.diagonal().tolist()), qubits)
    circuit.barrier()
    circuit.unitary(vectors, qubits)
    compiled = transpile(circuit, basis_gates=["u", "cx"], optimization_level=3, seed_transpiler=0)
    return compiled.count_ops().get("cx", 0)


if __name__ == "__main__":
    print_chosen(seeds, thorough, chains, capped)
