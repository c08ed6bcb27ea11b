"""Localised chains: the exported circuit against exact evolution, other chains, and growth.

Run `python -m benchmarks.localised [growth] [hundred] [further] [twenty] [baselines] [chains]`.
"""

import json
import os
import subprocess
import sys
import tempfile
from functools import cache, partial
from pathlib import Path

import numpy as np
import yaml
from qiskit import qasm2

from benchmarks import localised_references as references
from benchmarks.tables import print_chosen, spread
from vffcli.circuits.diagonalisation import Diagonalisation
from vffcli.circuits.export import Export
from vffcli.config.loading import problem_from
from vffcli.hamiltonians.pauli import Pauli
from vffcli.representations.local.chain import HamiltonianChain
from vffcli.representations.local.training import train_localised
from vffcli.representations.registry import Registry
from vffcli.stages.train.compute import train
from vffcli.training.task import Task

DT, SEEDS = 0.1, range(10)
FAMILIES = {"Δ = 1, ±8": (1, 8), "Δ = 0.2, ±4": (0.2, 4)}
LOCAL = {"kind": "exact", "representation": "local"}
# Every time at which the product reports, and those at which Aer runs. Aer also runs where the
# reported error is worst.
TIMES = np.r_[1:31, 40:101:10].astype(float)
SIMULATED = {"Z": (10, 20, 30, 100), "X": (10, 30)}
# Trotter circuits are many, so they are measured on every fifth pair of sites.
SAMPLE = range(4, 100, 10)


def xxz(delta, h, qubits):
    h = h if isinstance(h, list) else {"uniform": [-h, h]}
    return {"kind": "heisenberg", "qubits": qubits, "jx": 0.25, "jy": 0.25, "jz": delta / 4, "h": h}


def config(model, seed=0, cx=30, **more):
    cap = {"max_cx": cx * model["qubits"]}
    return {"model": model, "seed": seed, "ansatz": cap, "backend": LOCAL, **more}


def fields(sections):
    hamiltonian = problem_from(sections).hamiltonian
    terms = dict(hamiltonian.terms)
    return np.array([terms.get(Pauli("Z", (q,)), 0.0) for q in range(hamiltonian.qubits)])


@cache
def trained(family, seed, qubits=100, cx=30):
    problem = problem_from(config(xxz(*family, qubits), seed, cx))
    return train_localised(Task(problem, 0.0), HamiltonianChain(problem.hamiltonian), cx * qubits)


@cache
def true_values(family, seed, axis, until):
    h, times = fields(config(xxz(*family, 100), seed)), TIMES[until >= TIMES]
    evolve = partial(references.exact, family[0], h, axis=axis, times=times)
    return references.by_windows(evolve, 100)


@cache
def measured(family, seed, axis, until, cx):
    """The worst error up to a time, as reported and as measured."""
    circuit, true = trained(family, seed, cx=cx), true_values(family, seed, axis, until)
    times = TIMES[until >= TIMES]
    reported = reported_errors(config(xxz(*family, 100), seed, cx), circuit, axis, times)
    tried = {reported[:30].argmax(), reported.argmax()}
    errors = (
        abs(references.simulated(exported(circuit, times[k]), axis) - true[k]).mean()
        for k in {*tried, *np.flatnonzero(np.isin(times, SIMULATED[axis]))}
    )
    return reported.max(), max(errors)


def reported_errors(sections, circuit, axis, times):
    qubits = circuit.shape.qubits
    problem = problem_from(sections | {"initial_state": "neel" if axis == "Z" else "+" * qubits})
    sites = [Pauli(axis, (q,)) for q in range(qubits)]
    found = Registry(problem)["local"].simulator.trajectory(circuit, times / DT, sites)
    ours, exact = (np.array(list(v.values())) for v in (found.observables, found.exact_observables))
    return abs(ours - exact).mean(0)


def exported(circuit, at):
    export = Export(circuit.gates(), circuit.shape.qubits, at / DT, DT, "chain")
    return qasm2.loads(export.to_bytes("qasm2").decode())


def hundred():
    yield "Chain", "Median error", "Worst error", "Reported over measured"
    for name, family in FAMILIES.items():
        yield name, *_summary(family, "Z", 30, 30)


def further():
    yield "Chain", "Error", "Median", "Worst", "Reported over measured"
    cases = {"X to t = 30": ("X", 30, 30), "Z to t = 100": ("Z", 100, 30)}
    cases["Z to t = 30, with 20 CX a qubit"] = ("Z", 30, 20)
    for name, family in FAMILIES.items():
        for title, case in cases.items():
            yield name, title, *_summary(family, *case)


def _summary(family, axis, until, cx):
    reported, errors = np.transpose([measured(family, seed, axis, until, cx) for seed in SEEDS])
    return f"{np.median(errors):.3f}", f"{errors.max():.3f}", spread(reported / errors, ".2f")


def twenty():
    yield "Chain of 20", "Z to t = 30", "Reported", "The windows' own error"
    times = TIMES[4:30:5]
    for name, family in FAMILIES.items():
        sections, circuit = config(xxz(*family, 20)), trained(family, 0, 20)
        evolve = partial(references.exact, family[0], fields(sections), axis="Z", times=times)
        true = evolve(list(range(20)))
        values = [references.simulated(exported(circuit, t), "Z") for t in times]
        error, own = (abs(v - true).mean(1) for v in (values, references.by_windows(evolve, 20)))
        reported = reported_errors(sections, circuit, "Z", times)
        yield name, *(f"{errors.max():.4f}" for errors in (error, reported, own))


def baselines():
    yield (
        "Chain",
        "Observable",
        "Ours",
        "W = 1",
        "Trotter",
        "Trotter's CX a qubit for our error",
    )
    for name, family in FAMILIES.items():
        for axis in "ZX":
            *errors, needed = np.transpose([_baselines(family, seed, axis) for seed in SEEDS])
            yield name, axis, *(spread(one, ".3f") for one in errors), spread(needed, ",.0f")


def _baselines(family, seed, axis):
    delta, h = family[0], fields(config(xxz(*family, 100), seed))
    true, ours = true_values(family, seed, axis, 30), measured(family, seed, axis, 30, 30)[1]
    # With W = 1 and D the diagonal of H, Z stays as it is, and X turns in its field and dephases.
    t = TIMES[:30, None]
    x = np.cos(2 * h * t) * np.cos(delta * t / 2) ** np.r_[1, np.full(98, 2), 1]
    bare = abs((x if axis == "X" else np.tile([1, -1], 50)) - true).mean(1).max()
    at_thirty = true[-1, [q + k for q in SAMPLE for k in (0, 1)]]

    def error(steps, order):
        evolve = partial(references.trotter, delta, h, axis=axis, time=30, steps=steps, order=order)
        return abs(references.by_windows(evolve, 100, SAMPLE) - at_thirty).mean()

    # A step takes 3 CX a qubit, and the second order takes half a step more.
    equal = min(error(steps, order) for order in (1, 2) for steps in range(1, 12 - order))
    steps = 60
    while error(steps, 2) > ours:
        steps = round(1.25 * steps)
    return ours, bare, equal, 3 * steps + 1.5


def chains():
    yield (
        "Chain of 40", "Resonance", "`auto`", "Horizon", "Z to t = 30", "Trotter at t = 3",
        "Trotter at t = 30",
    )  # fmt: skip
    ising = {"kind": "ising", "qubits": 40, "j": 0.5, "h": 0.5, "hz": {"uniform": [-8, 8]}}
    models = {"Mixed-field Ising, j = h = 0.5, hz in ±8": ising}
    models |= {f"Δ = 1, h = {g}i": xxz(1, [g * site for site in range(40)], 40) for g in (4, 2)}
    models |= {f"Δ = 1, ±{w}" if w else "Δ = 1, clean": xxz(1, w, 40) for w in (4, 2, 0)}
    for name, model in models.items():
        problem = problem_from(sections := config(model))
        result = train(problem)
        circuit = Diagonalisation.from_arrays(result.arrays)
        errors = reported_errors(sections, circuit, "Z", TIMES[:30])
        refusal = Registry(problem_from({"model": model}))["local"].refusal()
        rivals = ("", "") if model is ising else _trotter_errors(fields(sections))
        resonance = HamiltonianChain(problem.hamiltonian).resonance
        yield (
            name, f"{resonance:.2f}", "refuses" if refusal else "trains",
            f"{result.report.horizon * DT:,.1f}", f"{errors.max():.3f}", *rivals,
        )  # fmt: skip


def _trotter_errors(h):
    """With nine second-order steps, which take 28.5 CX a qubit."""
    sample, times = range(4, 40, 10), np.array([3.0, 30.0])
    true = references.by_windows(partial(references.exact, 1, h, axis="Z", times=times), 40, sample)
    for t, row in zip(times, true, strict=True):
        evolve = partial(references.trotter, 1, h, axis="Z", time=t, steps=9, order=2)
        yield f"{abs(references.by_windows(evolve, 40, sample) - row).mean():.3f}"


def growth():
    yield "Qubits", "CX", "Depth", "Horizon", "Seconds to train", "MB"
    for qubits in (50, 100, 1000):
        with tempfile.TemporaryDirectory() as folder:
            Path(folder, "chain.yaml").write_text(yaml.safe_dump(config(xxz(1, 8, qubits))))
            command = [sys.executable, "-m", "vffcli", "train", "chain.yaml", "--out", "run"]
            quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
            usage = os.wait4(subprocess.Popen(command, cwd=folder, **quiet).pid, 0)[2]
            report = json.loads(Path(folder, "run/train.json").read_text())
        seconds, megabytes = usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024
        sizes = (f"{report[key]:,}" for key in ("cx_count", "depth"))
        yield qubits, *sizes, f"{report['horizon'] * DT:.0f}", f"{seconds:.0f}", f"{megabytes:.0f}"


if __name__ == "__main__":
    # Growth comes first, since a child's peak memory counts that of the parent that started it.
    print_chosen(growth, hundred, further, twenty, baselines, chains)
