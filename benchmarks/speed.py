"""One cost and gradient beside JAX, Qulacs and PennyLane Lightning, then training beside OpenQARP.

    python -m benchmarks.speed [--qubits 3 5 8]

Needs the `bench` extra. Each entry is measured in a fresh process that may use every core. A time
is the best of repeated calls after the first, which compiles.
"""

import argparse
import multiprocessing
import resource
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from functools import partial

import numpy as np

from benchmarks import speed_training
from benchmarks.speed_peers import LAYERS, Case, with_jax, with_lightning, with_qulacs
from vffcli.resources import cores

PEER_QUBITS = 10
AGREEMENT = 1e-11
SECONDS = 1.0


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
    """The sweep that other entanglers than ZZ get, on the same circuit."""
    from vffcli.representations.dense.kernel.block_sweep import block_sweep
    from vffcli.representations.dense.kernel.fusion import fuse

    target = case.target()
    sweep = block_sweep(fuse(case.shape), len(target))
    return partial(sweep.evaluate, target, steps=1.0, local=True, slope=True)


# Where there are several ways to use a library, the quickest counts.
OURS = {"vffcli": [with_vffcli], "vffcli, 4×4 blocks": [with_blocks]}
PEERS = {
    "JAX": [partial(with_jax, build_w=True), partial(with_jax, build_w=False)],
    "Qulacs": [with_qulacs],
    "Lightning": [with_lightning],
}


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--qubits", type=int, nargs="+", default=[3, 5, 8, 10, 12])
    sizes = parser.parse_args().qubits
    zgemm = _alone(_zgemm_rate)
    # Compile now, so that the compiler's memory is in no figure.
    for (way,) in OURS.values():
        _alone(_measure, way, 3)
    print(f"One C_LHST and its gradient, in ms: {LAYERS} layers, zz entangler, diagonal 2.")
    print(f"{cores()} cores, on which zgemm runs at {zgemm / 1e9:.0f} GFLOP/s.\n")
    extras = ["Fastest peer ÷ vffcli", "Largest difference", "Share of zgemm", "Peak memory, MB"]
    columns = ["Qubits", *OURS, *PEERS, *extras]
    print(_row(columns), _row(["---:"] * len(columns)), sep="\n")
    for qubits in sizes:
        print(_row(_compare(qubits, zgemm)), flush=True)
    print()
    speed_training.main()


def _compare(qubits, zgemm):
    entrants = OURS | PEERS if qubits <= PEER_QUBITS else OURS
    runs = {
        name: [_alone(_measure, way, qubits) for way in ways] for name, ways in entrants.items()
    }
    (ours,) = runs["vffcli"]
    gaps = []
    for name, timings in runs.items():
        gaps += [
            np.abs(np.r_[t.cost - ours.cost, t.gradient - ours.gradient]).max() for t in timings
        ]
        if not np.max(gaps) < AGREEMENT:
            sys.exit(f"{name} and vffcli differ by {np.max(gaps):.1e} on {qubits} qubits")
    seconds = {name: min(t.seconds for t in timings) for name, timings in runs.items()}
    peers = [seconds[name] for name in PEERS if name in seconds]
    return [
        qubits,
        *(_milliseconds(seconds[name]) if name in seconds else "" for name in OURS | PEERS),
        f"{min(peers) / ours.seconds:.1f}" if peers else "",
        f"{max(gaps):.0e}",
        f"{_flops(qubits) / ours.seconds / zgemm:.0%}",
        f"{ours.peak_bytes / 1e6:.0f}",
    ]


def _flops(qubits):
    """The arithmetic that vffcli really does on the matrix, not that of a plainer method.

    For each entry, an X rotation takes 4 operations and a layer of phases 6. Both happen once
    forward and twice backward, and their derivative takes 4 more.
    """
    rotations, phases = 2 * (LAYERS + 1) * qubits, 2 * (LAYERS + 1) + 1
    return 4**qubits * (rotations * (3 * 4 + 4) + phases * (3 * 6 + 4))


def _alone(function, *arguments):
    with ProcessPoolExecutor(1, mp_context=multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def _measure(way, qubits):
    case = Case.of(qubits)
    evaluate = partial(way(case), case.parameters)
    cost, gradient = evaluate()
    seconds = _best_time(evaluate)
    unit = 1 if sys.platform == "darwin" else 1024
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit
    return Timing(seconds, peak, cost, gradient)


def _zgemm_rate(size=1024):
    matrix = np.random.default_rng(0).normal(size=(size, 2 * size)).view(complex)
    return 8 * size**3 / _best_time(lambda: matrix @ matrix)


def _best_time(function):
    best, deadline = np.inf, time.perf_counter() + SECONDS
    while (start := time.perf_counter()) < deadline:
        function()
        best = min(best, time.perf_counter() - start)
    return best


def _milliseconds(seconds):
    return f"{float(f'{1e3 * seconds:.3g}'):,g}"


def _row(cells):
    return f"| {' | '.join(map(str, cells))} |"


if __name__ == "__main__":
    main()
