"""Time to a threshold beside OpenQARP's VFF.

    python -m benchmarks.speed_training

Both get the same first-order step, the same layered W and the same D: one Z rotation on each qubit,
the only D that OpenQARP has. It is run with SciPy's BFGS as well as its default, Adam, and restarts
until its time is up. Imports and compiling are not timed, and every cost in the table is computed
again from the circuit that came back.
"""

import statistics
import time
from contextlib import suppress
from functools import partial

import numpy as np

from vffcli.circuits.ansatz import build_shape
from vffcli.circuits.diagonalisation import Diagonalisation
from vffcli.circuits.trotter import trotter_step
from vffcli.config.loading import problem_from
from vffcli.matrices.operators import circuit_matrix
from vffcli.representations.dense.objective import DenseObjective
from vffcli.stages.train.compute import train

THRESHOLD = 1e-6
SECONDS = 30.0
SEEDS = range(3)
# Each model with its layers. Their spectra are sums of one-qubit levels, so this D can fit them.
CASES = {
    "Hubbard, u = 0.1": ({"kind": "hubbard", "tau": 1, "u": 0.1}, 3),
    "XY, 3 qubits": ({"kind": "xy", "qubits": 3}, 6),
}


class _Finished(Exception):
    pass


def main():
    trainers = {
        "vffcli": _train_vffcli,
        "OpenQARP, BFGS": partial(_train_openqarp, method="BFGS"),
        "OpenQARP, Adam": partial(_train_openqarp, method=None),
    }
    print(f"Training to C_LHST ≤ {THRESHOLD:g}: medians over {len(SEEDS)} seeds.")
    print(f"OpenQARP is stopped after {SECONDS:g} s.\n")
    print("| Model | Trainer | Converged | Seconds | Cost reached |\n|---|---|---:|---:|---:|")
    for name, case in CASES.items():
        problems = [_problem(*case, seed) for seed in SEEDS]
        train(problems[0])
        for trainer, run in trainers.items():
            times, circuits = zip(*map(run, problems), strict=True)
            costs = list(map(_cost, problems, circuits))
            converged = sum(cost <= THRESHOLD for cost in costs)
            print(
                f"| {name} | {trainer} | {converged} of {len(costs)} "
                f"| {statistics.median(times):.3g} | {statistics.median(costs):.1e} |",
                flush=True,
            )


def _problem(model, layers, seed):
    ansatz = {"kind": "layered", "layers": layers, "max_layers": layers, "diagonal": 1}
    return problem_from(
        {
            "seed": seed,
            "model": model,
            "evolution": {"dt": 0.1, "method": "trotter"},
            "ansatz": ansatz,
            "training": {"threshold": THRESHOLD},
        }
    )


def _step(problem):
    return trotter_step(problem.hamiltonian, problem.config.evolution.dt)


def _cost(problem, trained):
    target = circuit_matrix(_step(problem), np.empty(0), problem.hamiltonian.qubits)
    return DenseObjective(target, trained.shape).cost(trained.parameters)


def _train_vffcli(problem):
    """The whole stage, with its report."""
    start = time.perf_counter()
    result = train(problem)
    return time.perf_counter() - start, Diagonalisation.from_arrays(result.arrays)


def _train_openqarp(problem, *, method):
    from qarp.algorithms import VFF
    from qarp.optimizers import AdamOptimizer, ScipyOptimizer
    from sympy import Symbol

    qubits = problem.hamiltonian.qubits
    shape, step = build_shape(problem.config.ansatz, qubits), _step(problem)
    # It orders parameters by name.
    symbols = [Symbol(f"w{gate.parameter:04}") for gate in shape.eigenbasis]
    vff = VFF(
        _block(step, [gate.scale for gate in step], qubits),
        _block(shape.eigenbasis, symbols, qubits),
        verbose=False,
    ).build()
    rng, objective = np.random.default_rng(problem.config.seed), vff.objective
    lowest, best, start = np.inf, None, time.perf_counter()

    def watched(parameters):
        nonlocal lowest, best
        cost = objective(parameters)
        if cost < lowest:
            lowest, best = cost, np.array(parameters)
        if lowest <= THRESHOLD or time.perf_counter() - start > SECONDS:
            raise _Finished
        return cost

    vff.objective = watched
    with suppress(_Finished):
        while True:
            options = {"maxiter": 10**6}
            vff.optimizer = ScipyOptimizer(method, options) if method else AdamOptimizer(options)
            vff.initial_parameters = rng.random(shape.size)
            vff.run()
    seconds = time.perf_counter() - start
    # Its test circuit applies V where V* belongs, so it learns the conjugate: every angle negated.
    trained = Diagonalisation(shape, -best)
    if abs(_cost(problem, trained) - lowest) > 1e-10:
        raise SystemExit("OpenQARP and vffcli give different costs for the same circuit")
    return seconds, trained


def _block(gates, angles, qubits):
    from qarp.blocks import SimpleBlock

    block = SimpleBlock(qubits)
    for gate, angle in zip(gates, angles, strict=True):
        getattr(block, f"r{gate.axes.lower()}")(*gate.qubits, angle)
    return block


if __name__ == "__main__":
    main()
