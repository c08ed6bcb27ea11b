"""Localised chains: the exported circuit against exact evolution, other chains, and growth.

Run `python -m benchmarks.localised [hundred] [twenty] [baselines] [chains] [growth]`.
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
from vffcli.circuits.native import native_gates
from vffcli.config.loading import problem_from
from vffcli.hamiltonians.pauli import Pauli
from vffcli.representations.local.chain import Chain
from vffcli.representations.local.training import train_chain
from vffcli.representations.registry import Registry
from vffcli.stages.train import train
from vffcli.training.task import Task

DT, SEEDS = 0.1, range(10)
FAMILIES = {"Δ = 1, ±8": (1, 8), "Δ = 0.2, ±4": (0.2, 4)}
LOCAL = {"kind": "exact", "representation": "local"}
# Every time at which the product reports, and those at which Aer runs. Aer also runs where the
# reported error is worst.
TIMES = np.r_[1:31, 40:101:10].astype(float)
SIMULATED = {"Z": (10, 20, 30, 100), "X": (10, 30)}
EARLY = TIMES <= 30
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
    return train_chain(Task(problem, 0.0), Chain(problem.hamiltonian), cx * qubits)


@cache
def true_values(family, seed):
    h = fields(config(xxz(*family, 100), seed))
    return references.by_windows(partial(references.exact, family[0], h, times=TIMES), 100)


@cache
def measured(family, seed, cx):
    """The reported and the measured errors, by observable, up to t = 30 and up to 100."""
    circuit, true = trained(family, seed, cx=cx), true_values(family, seed)
    reported = reported_errors(config(xxz(*family, 100), seed, cx), circuit)
    errors = np.full(reported.shape, np.nan)
    for row, axis in enumerate("ZX"):
        worst_times = reported[row, EARLY].argmax(), reported[row].argmax() * (axis == "Z")
        for k in {*worst_times, *np.searchsorted(TIMES, SIMULATED[axis])}:
            values = references.simulated(exported(circuit, TIMES[k]), axis)
            errors[row, k] = abs(values - true[row, k]).mean()
    return worst(reported), worst(errors)


def reported_errors(sections, circuit, axes="ZX"):
    qubits, rows = circuit.shape.qubits, []
    for axis in axes:
        problem = problem_from(
            sections | {"initial_state": "neel" if axis == "Z" else "+" * qubits}
        )
        sites = [Pauli(axis, (q,)) for q in range(qubits)]
        found = Registry(problem)["local"].simulator.trajectory(circuit, TIMES / DT, sites)
        ours, exact = (
            np.array(list(v.values())) for v in (found.observables, found.exact_observables)
        )
        rows.append(abs(ours - exact).mean(0))
    return np.array(rows)


def exported(circuit, at):
    export = Export(native_gates(circuit), circuit.shape.qubits, at / DT, DT, "chain")
    return qasm2.loads(export.to_bytes("qasm2").decode())


def worst(errors):
    return np.c_[np.nanmax(errors[:, EARLY], axis=1), np.nanmax(errors, axis=1)]


def typical(values, form=".3f"):
    return f"{np.median(values):{form}} ({max(values):{form}})"


def hundred():
    yield (
        "Chain", "CX a qubit", "Draws", "Z to t = 30", "Z to t = 100", "X to t = 30",
        "Reported over measured",
    )  # fmt: skip
    for cx, seeds in ((30, SEEDS), (20, SEEDS[:5])):
        for name, family in FAMILIES.items():
            found = np.array([measured(family, seed, cx) for seed in seeds])
            reported, errors = found.reshape(-1, 2, 4)[..., :3].swapaxes(0, 1)
            ratios = spread((reported / errors).ravel(), ".2f")
            yield name, cx, len(seeds), *map(typical, errors.T), ratios


def twenty():
    yield (
        "Chain",
        "Seed",
        "Z to t = 30",
        "reported",
        "X to t = 30",
        "reported",
        "Windows' own error",
    )
    times = TIMES[EARLY][4::5]
    for name, family in FAMILIES.items():
        for seed in SEEDS[:1]:
            sections, circuit = config(xxz(*family, 20), seed), trained(family, seed, 20)
            evolve = partial(references.exact, family[0], fields(sections), times=times)
            true = evolve(list(range(20)))
            values = [[references.simulated(exported(circuit, t), a) for t in times] for a in "ZX"]
            errors = abs(values - true).mean(2).max(1)
            reported = reported_errors(sections, circuit)[:, np.isin(TIMES, times)].max(1)
            own = abs(references.by_windows(evolve, 20) - true).mean(2).max()
            yield name, seed, *(f"{x:.4f}" for x in (*np.c_[errors, reported].ravel(), own))


def baselines():
    yield (
        "Chain",
        "Observable",
        "W = 1",
        "Trotter, 30 CX a qubit",
        "Trotter's CX a qubit for our error",
    )
    for name, family in FAMILIES.items():
        found = np.array([_baselines(family, seed) for seed in SEEDS])
        for row, axis in enumerate("ZX"):
            bare, equal, needed = found[:, :, row].T
            yield name, axis, typical(bare), typical(equal), typical(needed, ",.0f")


def _baselines(family, seed):
    delta, h, true = family[0], fields(config(xxz(*family, 100), seed)), true_values(family, seed)
    # With W = 1 and D the diagonal of H, Z stays as it is, and X turns in its field and dephases.
    t = TIMES[:, None]
    x = np.cos(2 * h * t) * np.cos(delta * t / 2) ** np.r_[1, np.full(98, 2), 1]
    bare = abs(np.array([np.tile([1, -1], (len(t), 50)), x]) - true).mean(2)
    at_thirty = true[:, EARLY][:, -1, [q + k for q in SAMPLE for k in (0, 1)]]

    def error(steps, order):
        evolve = partial(references.trotter, delta, h, time=30, steps=steps, order=order)
        return abs(references.by_windows(evolve, 100, SAMPLE)[:, 0] - at_thirty).mean(1)

    # A step takes 3 CX a qubit, and the second order takes half a step more.
    equal = np.min([error(r, order) for order in (1, 2) for r in range(1, 12 - order)], axis=0)
    ours, needed, steps = measured(family, seed, 30)[1][:, 0], np.full(2, np.inf), 60
    while np.isinf(needed).any():
        needed = np.where(error(steps, 2) <= ours, np.minimum(needed, 3 * steps + 1.5), needed)
        steps = round(1.25 * steps)
    return worst(bare)[:, 0], equal, needed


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
        (errors,) = reported_errors(sections, Diagonalisation.from_arrays(result.arrays), "Z")
        refusal = Registry(problem_from({"model": model}))["local"].refusal()
        rivals = ("", "") if model is ising else _trotter_errors(fields(sections))
        yield (
            name, f"{Chain(problem.hamiltonian).resonance:.2f}", "refuses" if refusal else "trains",
            f"{result.report.horizon * DT:,.1f}", f"{errors[EARLY].max():.3f}", *rivals,
        )  # fmt: skip


def _trotter_errors(h):
    """With nine second-order steps, which take 28.5 CX a qubit."""
    sample, times = range(4, 40, 10), np.array([3.0, 30.0])
    true = references.by_windows(partial(references.exact, 1, h, times=times), 40, sample)[0]
    for t, row in zip(times, true, strict=True):
        evolve = partial(references.trotter, 1, h, time=t, steps=9, order=2)
        yield f"{abs(references.by_windows(evolve, 40, sample)[0, 0] - row).mean():.3f}"


def growth():
    yield "Qubits", "CX", "Depth", "Horizon", "Seconds to train", "MB"
    for qubits in (50, 100, 200, 1000):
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
    print_chosen(hundred, twenty, baselines, chains, growth)
