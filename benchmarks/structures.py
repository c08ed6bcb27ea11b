"""Exact constructions: their sizes, and the free-fermion one timed beside ffsim's.

Run `python -m benchmarks.structures [sizes] [givens]`. The second table needs ffsim.
"""

import gc
import time
from itertools import combinations

import numpy as np
from scipy.stats import unitary_group

from benchmarks.tables import print_chosen
from tests.representations.operators import encoded, hidden, hopping, model_of, paulis, toric_code
from vffcli.config.loading import problem_from
from vffcli.representations.fermion.chain import find_chain
from vffcli.representations.fermion.construct import factorise
from vffcli.representations.fermion.majorana import as_real
from vffcli.representations.fermion.modes import Modes
from vffcli.stages.train.compute import train

TARGET = {"target": {"fidelity": 0.999, "steps": 1000}}
DRAWN = {"uniform": [0.5, 1.5]}


def cases():
    """Each name and config."""
    rng = np.random.default_rng(0)
    yield "Toric code", {"model": model_of(toric_code(7))}
    bonds = [
        ("ZZ", bond, rng.normal()) for bond in combinations(range(40), 2) if rng.random() < 0.1
    ]
    yield (
        "Ising glass, hidden by a Clifford circuit",
        {"model": model_of(hidden(paulis(bonds, 40), rng))},
    )
    for kind, name in (("xy", "XY"), ("ising", "Ising")):
        for qubits in (8, 63, 64):
            model = {"kind": kind, "qubits": qubits, "periodic": True, "j": DRAWN, "h": DRAWN}
            yield f"{name} ring with disorder", {"model": model}
        for qubits in (63, 64, 67, 1024):
            model = {"kind": kind, "qubits": qubits, "periodic": True, "h": 0.7}
            yield f"Uniform {name} ring", {"model": model}
    torus = hopping(6, rng)[1]
    for name in ("Jordan–Wigner", "parity", "Bravyi–Kitaev"):
        yield f"Complex hopping on a 6×6 torus, {name}", {"model": model_of(encoded(torus, name))}
    xyz = {"kind": "heisenberg", "qubits": 7, "periodic": True, "jy": 0.8, "jz": 0.5, "h": 0.3}
    yield "XYZ ring in a Z field", {"model": xyz}
    edges = [list(bond) for bond in combinations(range(100), 2) if rng.random() < 0.05]
    graphs = {
        "a 10×10 lattice": {"lattice": {"shape": [10, 10]}},
        "a random graph": {"bonds": edges, "qubits": 100},
    }
    for name, graph in graphs.items():
        state = {"initial_state": f"{1 << 34:0100b}", "training": TARGET | {"cost": "state"}}
        yield f"One magnon on {name}", {"model": {"kind": "heisenberg"} | graph} | state


def sizes():
    yield "Hamiltonian", "Qubits n", "Converged", "CX", "CX ÷ n²", "CPU (s)"
    for name, config in cases():
        began = time.process_time()
        report = train(problem_from({"training": TARGET} | config)).report
        seconds, qubits, length = time.process_time() - began, report.qubits, report.cx_count
        converged = "yes" if report.converged else "no"
        yield name, qubits, converged, f"{length:,}", f"{length / qubits**2:.2f}", f"{seconds:.1f}"


def givens():
    """From a random unitary on the modes to a list of gates with their angles."""
    from ffsim.linalg import givens_decomposition

    gc.set_threshold(100_000)  # As the command does.
    yield "Modes", "vffcli (s)", "ffsim (s)", "ffsim ÷ vffcli"
    for modes in (64, 128, 256, 512):
        problem = problem_from({"model": {"kind": "xy", "qubits": modes}})
        chain = find_chain(problem.hamiltonian, problem.config.evolution)
        matrix = unitary_group.rvs(modes, random_state=0)
        ours = _best(factorise, chain, Modes(as_real(matrix), np.zeros(modes), True))
        theirs = _best(givens_decomposition, matrix)
        yield modes, f"{ours:.3f}", f"{theirs:.3f}", f"{theirs / ours:.2f}"


def _best(function, *arguments):
    times = []
    for _ in range(3):
        began = time.process_time()
        function(*arguments)
        times.append(time.process_time() - began)
    return min(times)


if __name__ == "__main__":
    print_chosen(sizes, givens)
