"""Circuits up to a time: their length beside Qiskit's best, their errors, and their cost.

    python -m benchmarks.until [race] [estimates] [scaling] [rqcopt] [files FOLDER]

`files` takes the Hamiltonian files `hard_*` of a folder, and is left out without one.
"""

import json
import subprocess
import sys
import tempfile
import warnings
from collections import Counter
from itertools import combinations
from pathlib import Path

import numpy as np
from qiskit.quantum_info import SparsePauliOp

import vffcli
from benchmarks.tables import print_chosen
from benchmarks.until_rivals import Reference, best_qiskit_cx, operator_of, rqcopt_error
from vffcli.representations.formula.error_checks import ErrorChecks
from vffcli.representations.formula.layers import LayerCompiler
from vffcli.representations.formula.search import FormulaSearch

ALLOWED = 1e-3
SHARES = 0.3, 0.6, 0.85, 1
# Up to so many qubits, a file's circuit is measured and raced.
RACED_QUBITS = 14
MIXED = {"kind": "ising", "h": 1.05, "hz": 0.5}
DRAWN = {"uniform": [0.5, 1.5]}
XXZ = {"kind": "heisenberg", "jz": 0.7}
XYZ = {"kind": "heisenberg", "jy": 0.8, "jz": 0.5, "h": 0.3}
# A process inherits its parent's peak of memory, so a small one starts the command.
USAGE = """import resource, subprocess, sys
subprocess.run(sys.argv[1:], stderr=subprocess.DEVNULL)
used = resource.getrusage(resource.RUSAGE_CHILDREN)
print(used.ru_utime + used.ru_stime, used.ru_maxrss)"""
FOLDER = next((Path(word) for word in sys.argv[1:] if "/" in word), None)


def grid(*shape):
    return {"kind": "ising", "h": 3, "lattice": {"shape": list(shape)}}


def hubbard(sites, u, *, periodic):
    return {"kind": "fermi_hubbard", "sites": sites, "u": u, "periodic": periodic}


def random_graph(qubits):
    """Heisenberg couplings of random strength on a graph of mean degree 3, in random fields."""
    rng = np.random.default_rng(0)
    pairs = list(combinations(range(qubits), 2))
    bonds = [list(pairs[k]) for k in rng.choice(len(pairs), 3 * qubits // 2, replace=False)]
    return {"kind": "heisenberg", "qubits": qubits, "bonds": bonds, "jz": DRAWN, "h": DRAWN}


def race():
    yield "Hamiltonian", "Qubits", "T", *RACE_HEADING
    for name, model, until in (
        ("Ising chain in a mixed field", MIXED | {"qubits": 14}, 8),
        ("The same, with random couplings", MIXED | {"qubits": 14, "j": DRAWN, "h": DRAWN}, 8),
        ("Transverse Ising 4×4 grid", grid(4, 4), 3),
        ("XYZ chain", XYZ | {"qubits": 5}, 5),
        ("XYZ chain", XYZ | {"qubits": 8}, 5),
        ("XXZ chain", XXZ | {"qubits": 14}, 5),
        ("Heisenberg ring", {"kind": "heisenberg", "qubits": 5, "periodic": True}, 3),
        ("Heisenberg ring", {"kind": "heisenberg", "qubits": 9, "periodic": True}, 3),
        ("XXZ ring", XXZ | {"qubits": 14, "periodic": True}, 5),
        ("Hubbard chain, U = 4", hubbard(3, 4, periodic=False), 5),
        ("Hubbard chain, U = 4", hubbard(7, 4, periodic=False), 3),
        ("Hubbard ring, U = 2", hubbard(4, 2, periodic=True), 5),
        ("Hubbard ring, U = 2", hubbard(7, 2, periodic=True), 4),
    ):
        run = Run(model, until)
        yield name, run.report["qubits"], until, *run.race()


def files():
    yield "File", "Qubits", "T", *RACE_HEADING, "MB"
    for path in sorted(FOLDER.glob("hard_*")) if FOLDER else ():
        model = {"kind": "pauli", "file": str(path.resolve())}
        run = Run(model, until := _usual_time(model))
        qubits = run.report["qubits"]
        row = run.race(is_small=qubits <= RACED_QUBITS)
        yield f"`{path.stem}`", qubits, f"{until:.2g}", *row, run.megabytes


def estimates():
    """The search and its result on patches alone, as for a large system, beside the whole."""
    yield "Hamiltonian", "Qubits", "CX", "Estimated error", "Measured", "Estimated ÷ measured"
    cases = [
        ("Ising chain in a mixed field", MIXED | {"qubits": 18}, 8),
        ("XXZ chain", XXZ | {"qubits": 16}, 5),
        ("Transverse Ising 4×4 grid", grid(4, 4), 3),
        ("Heisenberg model on a random graph", random_graph(14), 2),
        ("Hubbard ring, U = 2", hubbard(7, 2, periodic=True), 4),
    ]
    for path in sorted(FOLDER.glob("hard_*_12.*")) if FOLDER else ():
        model = {"kind": "pauli", "file": str(path.resolve())}
        cases.append((f"`{path.stem}`", model, _usual_time(model)))
    for name, model, until in cases:
        problem = vffcli.load_config({"model": model}, until=until)
        qubits = problem.hamiltonian.qubits
        terms = tuple((pauli, c * until) for pauli, c in problem.hamiltonian.active)
        checks = ErrorChecks(terms, qubits, measured_qubits=0)
        compiler = LayerCompiler(qubits, problem.config.ansatz)
        best = FormulaSearch(checks, compiler, ALLOWED, effort=1).shortest()
        true = ErrorChecks(terms, qubits).fine.worst(best.splitting, best.formula)
        assert true.uncertainty is None
        errors = (f"{error:.1e}" for error in (best.error.value, true.value))
        yield name, qubits, f"{best.cx_count:,}", *errors, f"{best.error.value / true.value:.2f}"


def scaling():
    yield "Hamiltonian", "Qubits", "CX for each qubit", "CPU (s)", "MB"
    chains = [("Ising chain", MIXED | {"qubits": n, "j": DRAWN}, 8) for n in (100, 300, 1000)]
    grids = [("Ising grid", grid(*shape), 3) for shape in ((10, 10), (15, 20), (25, 40))]
    for name, model, until in chains + grids:
        run = Run(model, until)
        qubits, length = run.report["qubits"], run.report["cx_count"]
        yield name, f"{qubits:,}", f"{length / qubits:.0f}", f"{run.seconds:.0f}", run.megabytes


def rqcopt():
    """Rings of 6 qubits, which is what rqcopt's own examples optimise. Its gates take 3 CX."""
    yield "Ring", "T", "CX", "rqcopt's error at T", "Our worst error up to T", "Our CX"
    ising = [("ZZ", -1), ("XI", -0.525), ("IX", -0.525), ("ZI", -0.25), ("IZ", -0.25)]
    xxz = [("XX", 1), ("YY", 1), ("ZZ", 0.7)]
    for name, bond, until, layers in (("Mixed-field Ising", ising, 1.5, 7), ("XXZ", xxz, 0.5, 5)):
        qubits, terms = 6, Counter()
        for q in range(qubits):
            for label, c in bond:
                factors = zip(label, (q, (q + 1) % qubits), strict=True)
                terms[" ".join(f"{axis}{k}" for axis, k in factors if axis != "I")] += c
        length = 3 * layers * qubits // 2
        theirs = rqcopt_error(SparsePauliOp.from_list(bond).to_matrix(), qubits, until, layers)
        run = Run({"kind": "pauli", "terms": dict(terms)}, until, 1e-12, ansatz={"max_cx": length})
        with warnings.catch_warnings(action="ignore"):  # The target is missed on purpose.
            ours = run.measured(Reference(operator_of(run.hamiltonian)))
        yield name, until, length, f"{theirs:.1e}", f"{ours:.1e}", run.report["cx_count"]


RACE_HEADING = [
    "Route",
    "CX",
    "Plain CX",
    "Qiskit's CX",
    "Ratio",
    "Reported error",
    "Measured",
    "CPU (s)",
]


class Run:
    """`vff train` in a process of its own, whose time and memory are known."""

    def __init__(self, model, until, allowed=ALLOWED, **sections):
        target = {"until": until, "error_per_qubit": allowed}
        config = {"model": model, "training": {"target": target}} | sections
        self._folder, self.until = tempfile.TemporaryDirectory(), until
        (path := Path(self._folder.name, "case.yaml")).write_text(json.dumps(config))
        self._out = path.with_name("run")
        command = [sys.executable, "-m", "vffcli", "train", path, "--out", self._out, "--quiet"]
        usage = subprocess.check_output([sys.executable, "-c", USAGE, *command]).split()
        self.seconds, self.megabytes = float(usage[-2]), int(usage[-1]) // 1024
        self.report = json.loads((self._out / "train.json").read_text())
        self.hamiltonian = vffcli.load_config(config).hamiltonian

    def measured(self, reference):
        trained = vffcli.open_run(self._out)
        times = [share * self.until for share in SHARES]
        return max(reference.error(trained.circuit(time), time) for time in times)

    def race(self, *, is_small=True):
        length, error = self.report["cx_count"], f"{self.report['error_per_qubit']:.1e}"
        error += ", estimated" * (self.report.get("error_per_qubit_uncertainty") is not None)
        rival = ratio = measured = ""
        if is_small:
            reference = Reference(operator_of(self.hamiltonian))
            measured = f"{self.measured(reference):.1e}"
            best = best_qiskit_cx(reference, self.until, ALLOWED)
            rival, ratio = f"{best:,}", f"{length / best:.2f}"
        route = f"`{self.report['representation']}`"
        plain = f"{self.report['best_trotter_cx_count']:,}"
        return route, f"{length:,}", plain, rival, ratio, error, measured, f"{self.seconds:.0f}"


def _usual_time(model):
    """30/λ, where λ is the largest sum of |coefficients| on one qubit."""
    strengths = Counter()
    for pauli, c in vffcli.load_config({"model": model}, until=1e-3).hamiltonian.active:
        strengths.update(dict.fromkeys(pauli.qubits, abs(c)))
    return 30 / max(strengths.values())


if __name__ == "__main__":
    sys.argv = [word for k, word in enumerate(sys.argv) if not k or "/" not in word]
    print_chosen(race, files, estimates, scaling, rqcopt)
