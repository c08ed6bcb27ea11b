"""The sweep of a large problem, shared among the cores."""

from __future__ import annotations

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from functools import lru_cache

import numpy as np

from vffcli.arrays import Complexes, Reals
from vffcli.backends.dense.kernel.blocks import bind, pull_back
from vffcli.backends.dense.kernel.fusion import Program
from vffcli.backends.dense.kernel.sweep import advance, empty_tiles, retreat
from vffcli.resources import cores

# In entries of a matrix times blocks: the least work that is worth handing to another thread.
_SHARE = 1 << 16
_MOST_SHARES = 64


def count_shares(size: int, blocks: int) -> int:
    """The parts into which a sweep is cut, a power of two.

    It depends on the problem alone, and the parts are added in order, so the number of threads
    changes no bit of a result.
    """
    affordable = size * size * (blocks + 1) // _SHARE
    if affordable < 4:
        return 1
    return max(1, min(1 << affordable.bit_length() - 1, size // 16, _MOST_SHARES))


def evaluate_in_shares(
    target: Complexes, program: Program, parameters: Reals, steps: float, local: bool, slope: bool
) -> tuple[float, Reals]:
    """`sweep.evaluate`, on as many threads as there are cores."""
    size, blocks = len(target), program[2]
    shares = count_shares(size, len(blocks))
    bound, tiles = bind(program, parameters, steps, size), empty_tiles(size)
    width = len(tiles) // shares
    parts: dict[int, Reals] = {}

    def forward(share: int) -> None:
        advance(target, blocks, bound, tiles, share * width, (share + 1) * width)

    def backward(share: int) -> None:
        start = share * width
        parts[share] = retreat(blocks, bound, tiles, start, start + width, local, slope)

    threads = min(cores(), shares)
    _run(forward, shares, threads)
    _run(backward, shares, threads)
    sums = np.zeros_like(parts[0])
    for share in range(shares):
        sums += parts[share]
    if not slope:
        return float(sums[-1]), sums[:0]
    return float(sums[-1]), pull_back(program, bound[0], sums, steps, size, len(parameters))


def _run(work: Callable[[int], None], shares: int, threads: int) -> None:
    """Each thread, the caller's too, takes the next share until none is left."""
    waiting = iter(range(shares))

    def drain() -> None:
        for share in waiting:
            work(share)

    helpers = [_pool(os.getpid()).submit(drain) for _ in range(threads - 1)]
    try:
        drain()
    finally:
        # After Ctrl-C, the helpers must find nothing more to do.
        list(waiting)
        started = [helper for helper in helpers if not helper.cancel()]
        wait(started)
    for helper in started:
        helper.result()


@lru_cache(maxsize=1)
def _pool(process: int) -> ThreadPoolExecutor:
    """One for each process, since threads do not survive a fork. They start only when needed."""
    return ThreadPoolExecutor(_MOST_SHARES, thread_name_prefix="vffcli")
