"""The cost and its gradient: on one thread for a small problem, on all cores for a large one."""

from __future__ import annotations

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import dataclass
from functools import lru_cache
from typing import Generic, TypeVar

import numpy as np

from vffcli.arrays import Complexes, Reals
from vffcli.representations.dense.kernel.tiles import empty_tiles
from vffcli.resources import cores
from vffcli.vector_code import LANES

Program = TypeVar("Program")
Bound = TypeVar("Bound")

# The least that is worth handing to another thread, as d² times a sweep's work.
_SHARE = 1 << 20
# Each share of the tiles has sums of its own, so more cost memory and serve more cores.
_MOST_SHARES = 64
# The floats that all shares together may hand back.
_MOST_SUMS = 1 << 24


@dataclass(frozen=True)
class Sweep(Generic[Program, Bound]):
    """A circuit's tables, and the kernels that read them.

    `bind` gives the tables their values. `advance` fills a range of tiles with N = W·D·W†·U†.
    `retreat` carries these tiles of N and of its residual back through the same gates, so that no
    state in between is stored, and returns their share of the cost and of `sums` floats, from which
    `pull_back` makes the gradient. `whole` does all four in one call. `work` estimates the cycles
    that W takes for one row of a tile, and `setup` what `bind` and `pull_back` take in those units.
    """

    program: Program
    work: int
    setup: int
    sums: int
    whole: Callable[[Complexes, Program, Reals, float, bool, bool], tuple[float, Reals]]
    bind: Callable[[Program, Reals, float, int], Bound]
    advance: Callable[[Complexes, Program, Bound, Reals, int, int], None]
    retreat: Callable[[Program, Bound, Reals, int, int, bool, bool], tuple[float, Reals]]
    pull_back: Callable[[Program, Bound, Reals, float, int], Reals]

    def evaluate(
        self, target: Complexes, parameters: Reals, *, steps: float, local: bool, slope: bool
    ) -> tuple[float, Reals]:
        """C_LHST if `local`, else C_HST; and its gradient, which is empty without `slope`."""
        program, size = self.program, len(target)
        shares = self.shares(size)
        if shares == 1:
            return self.whole(target, program, parameters, steps, local, slope)
        bound, tiles = self.bind(program, parameters, steps, size), empty_tiles(size)
        width = len(tiles) // shares
        parts: dict[int, tuple[float, Reals]] = {}

        def forward(share: int) -> None:
            self.advance(target, program, bound, tiles, share * width, (share + 1) * width)

        def backward(share: int) -> None:
            start = share * width
            parts[share] = self.retreat(program, bound, tiles, start, start + width, local, slope)

        threads = min(cores(), shares)
        _run(forward, shares, threads)
        _run(backward, shares, threads)
        cost, sums = 0.0, np.zeros_like(parts[0][1])
        for share in range(shares):
            cost += parts[share][0]
            sums += parts[share][1]
        return cost, self.pull_back(program, bound, sums, steps, len(parameters)) if slope else sums

    def duration(self, size: int) -> int:
        """An estimate, for choosing between sweeps. On few qubits it is mostly `setup`."""
        return self.setup + self.work * max(size, LANES) ** 2 // LANES

    def shares(self, size: int) -> int:
        """The parts into which the tiles are cut, a power of two.

        It depends on the problem alone, and the parts are added in order, so the number of threads
        changes no bit of a result.
        """
        affordable = size * size * (self.work + 8) // _SHARE
        if affordable < 2:
            return 1
        most = min(affordable, size // 16, _MOST_SHARES, max(2, _MOST_SUMS // self.sums))
        return 1 << max(most, 1).bit_length() - 1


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
