"""One cost and gradient beside JAX, Qulacs and PennyLane Lightning, for each entangler.

    python -m benchmarks.speed [--qubits 3 5 8] [--entanglers zz cx]

Needs the `bench` extra. Each library is measured in a fresh process that may use every core. A time
is the best of repeated calls, of which the first may compile.
"""

import argparse
import multiprocessing
import resource
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from functools import partial
from itertools import product

import numpy as np

from benchmarks.speed_peers import ENTANGLERS, LAYERS, Case, with_jax, with_lightning, with_qulacs
from vffcli.resources import cores

PEER_QUBITS = 10
AGREEMENT = 1e-11
SECONDS = 0.5


@dataclass(frozen=True)
class Timing:
    seconds: float
    peak_bytes: int
    cost: float
    gradient: np.ndarray


def with_vffcli(case):
    from vffcli.representations.dense.objective import DenseObjective

    return DenseObjective(case.target(), case.shape).gradient


def with_blocks(case):
    """The sweep of 4×4 blocks, whether or not it is the one that this circuit would get."""
    from vffcli.representations.dense.kernel.block_sweep import block_sweep
    from vffcli.representations.dense.kernel.blocks import fuse

    target = case.target()
    sweep = block_sweep(fuse(case.shape), len(target))
    return partial(sweep.evaluate, target, steps=1.0, local=True, with_gradient=True)


OURS = {"vffcli": with_vffcli, "4×4 blocks alone": with_blocks}
PEERS = {"JAX": with_jax, "Qulacs": with_qulacs, "Lightning": with_lightning}


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--qubits", type=int, nargs="+", default=[3, 5, 8, 10, 12])
    parser.add_argument("--entanglers", choices=ENTANGLERS, nargs="+", default=ENTANGLERS)
    arguments = parser.parse_args()
    cases = list(product(sorted(arguments.qubits), arguments.entanglers))
    zgemm = _alone(_zgemm_rate)
    # Compile now, so that the compiler's memory is in no figure.
    for way in OURS.values():
        _alone(_measure, way, list(product([3, 8], ENTANGLERS)), 0.0)
    print(f"One C_LHST and its gradient, in ms: {LAYERS} layers, diagonal 2.")
    print(f"{cores()} cores, on which zgemm runs at {zgemm / 1e9:.0f} GFLOP/s.\n", flush=True)
    small, runs = [case for case in cases if case[0] <= PEER_QUBITS], {}
    for name, way in (OURS | PEERS).items():
        own = cases if name == "vffcli" else small
        runs[name] = _alone(_measure, way, own, SECONDS)
    extras = ["Fastest peer ÷ vffcli", "Largest difference", "Share of zgemm", "Peak memory, MB"]
    columns = ["Qubits", "Entangler", *OURS, *PEERS, *extras]
    print(_row(columns), _row(["---:"] * len(columns)), sep="\n")
    for case in cases:
        timings = {name: run[case] for name, run in runs.items() if case in run}
        print(_row(_compare(*case, timings, zgemm)))


def _compare(qubits, entangler, runs, zgemm):
    ours, gaps = runs["vffcli"], []
    for name, other in runs.items():
        gaps.append(np.abs(np.r_[other.cost - ours.cost, other.gradient - ours.gradient]).max())
        if not gaps[-1] < AGREEMENT:
            sys.exit(f"{name} and vffcli differ by {gaps[-1]:.1e}: {entangler}, {qubits} qubits")
    seconds = {name: timing.seconds for name, timing in runs.items()}
    peers = [seconds[name] for name in PEERS if name in seconds]
    return [
        qubits,
        entangler,
        *(_milliseconds(seconds[name]) if name in seconds else "" for name in OURS | PEERS),
        f"{min(peers) / ours.seconds:.1f}" if peers else "",
        f"{max(gaps):.0e}" if peers else "",
        f"{_flops(qubits) / ours.seconds / zgemm:.0%}" if entangler == "zz" else "",
        f"{ours.peak_bytes / 1e6:.0f}",
    ]


def _flops(qubits):
    """The arithmetic that vffcli really does with `zz`, not that of a plainer method.

    For each entry, an X rotation takes 4 operations and a layer of phases 6. Both happen once
    forward and twice backward, and their derivative takes 4 more.
    """
    rotations, phases = 2 * (LAYERS + 1) * qubits, 2 * (LAYERS + 1) + 1
    return 4**qubits * (rotations * (3 * 4 + 4) + phases * (3 * 6 + 4))


def _alone(function, *arguments):
    with ProcessPoolExecutor(1, mp_context=multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def _measure(way, cases, duration):
    """The cases grow, so the peak memory so far is that of the latest."""
    timings = {}
    for key in cases:
        case = Case.of(*key)
        seconds, (cost, gradient) = _best_time(partial(way(case), case.parameters), duration)
        unit = 1 if sys.platform == "darwin" else 1024
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit
        timings[key] = Timing(seconds, peak, cost, gradient)
    return timings


def _zgemm_rate(size=1024):
    matrix = np.random.default_rng(0).normal(size=(size, 2 * size)).view(complex)
    return 8 * size**3 / _best_time(lambda: matrix @ matrix, SECONDS)[0]


def _best_time(function, duration):
    """The time of the quickest call, and what it gives."""
    start = time.perf_counter()
    result = function()
    best, deadline = time.perf_counter() - start, time.perf_counter() + duration
    while (start := time.perf_counter()) < deadline:
        function()
        best = min(best, time.perf_counter() - start)
    return best, result


def _milliseconds(seconds):
    return f"{float(f'{1e3 * seconds:.3g}'):,g}"


def _row(cells):
    return f"| {' | '.join(map(str, cells))} |"


if __name__ == "__main__":
    main()
