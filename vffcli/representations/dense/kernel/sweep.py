"""The cost and its gradient by the adjoint method, on one thread or on all cores.

A *sweep* takes one tile of eight columns at a time through all the gates. It has four steps:

1. `bind` works out the gates' entries from the parameters.
2. `forward` fills a range of tiles with N = W·D·W†·U†.
3. `backward` takes a tile ψ of N, and the same tile λ of the cost's residual (`residuals.py`).
   It undoes the gates on both, so that no state in between has to be stored, and at each
   generator P it adds Im(λ†·P·ψ) to a sum.
4. `gradient_from_sums` turns those sums into derivatives by the parameters.

Tiles do not depend on each other within a step, so threads take *batches* of them.
"""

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

Tables = TypeVar("Tables")
Values = TypeVar("Values")

# The least that is worth handing to another thread, as d² times a sweep's work.
_LEAST_BATCH = 1 << 20
# Each batch of tiles has sums of its own, so more batches cost memory and serve more cores.
_MOST_BATCHES = 64
# The floats that all batches together may hand back.
_MOST_SUMS = 1 << 24


@dataclass(frozen=True)
class Sweep(Generic[Tables, Values]):
    """A circuit's tables, and the kernels that do the four steps on them.

    `whole` does all four in one call, which is quicker on one thread. `sums` is the number of
    floats that `backward` hands back. `work` estimates the cycles that W takes for one row of a
    tile, and `setup` those that the first and the last step take.
    """

    tables: Tables
    work: int
    setup: int
    sums: int
    whole: Callable[[Complexes, Tables, Reals, float, bool, bool], tuple[float, Reals]]
    bind: Callable[[Tables, Reals, float, int], Values]
    forward: Callable[[Complexes, Tables, Values, Reals, int, int], None]
    backward: Callable[[Tables, Values, Reals, int, int, bool, bool], tuple[float, Reals]]
    gradient_from_sums: Callable[[Tables, Values, Reals, float, int], Reals]

    def evaluate(
        self,
        target: Complexes,
        parameters: Reals,
        *,
        steps: float,
        local: bool,
        with_gradient: bool,
    ) -> tuple[float, Reals]:
        """C_LHST if `local`, else C_HST; and its gradient if asked for, else an empty array."""
        tables, size = self.tables, len(target)
        batches = self.batches(size)
        if batches == 1:
            return self.whole(target, tables, parameters, steps, local, with_gradient)
        values, tiles = self.bind(tables, parameters, steps, size), empty_tiles(size)
        width = len(tiles) // batches
        parts: dict[int, tuple[float, Reals]] = {}

        def fill(batch: int) -> None:
            self.forward(target, tables, values, tiles, batch * width, (batch + 1) * width)

        def carry_back(batch: int) -> None:
            start = batch * width
            parts[batch] = self.backward(
                tables, values, tiles, start, start + width, local, with_gradient
            )

        threads = min(cores(), batches)
        _run_on_threads(fill, batches, threads)
        _run_on_threads(carry_back, batches, threads)
        cost, sums = 0.0, np.zeros_like(parts[0][1])
        for batch in range(batches):
            cost += parts[batch][0]
            sums += parts[batch][1]
        return cost, self.gradient_from_sums(
            tables, values, sums, steps, len(parameters)
        ) if with_gradient else sums

    def duration(self, size: int) -> int:
        """The estimated cycles of one evaluation. On few qubits they are mostly `setup`."""
        return self.setup + self.work * max(size, LANES) ** 2 // LANES

    def batches(self, size: int) -> int:
        """The number of batches into which the tiles are cut, a power of two.

        It depends on the problem alone, and the batches are added in order, so the number of
        threads changes no bit of a result.
        """
        affordable = size * size * (self.work + 8) // _LEAST_BATCH
        if affordable < 2:
            return 1
        most = min(affordable, size // 16, _MOST_BATCHES, max(2, _MOST_SUMS // self.sums))
        return 1 << max(most, 1).bit_length() - 1


def _run_on_threads(work: Callable[[int], None], batches: int, threads: int) -> None:
    """Each thread, the caller's too, takes the next batch until none is left."""
    waiting = iter(range(batches))

    def drain() -> None:
        for batch in waiting:
            work(batch)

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
    return ThreadPoolExecutor(_MOST_BATCHES, thread_name_prefix="vffcli")
