"""A shallow W: rounds of gates on the even and the odd bonds in turn, and where to start it."""

from __future__ import annotations

import numpy as np

from vffcli.arrays import Reals
from vffcli.backends.fermion.chain import Chain
from vffcli.backends.fermion.majorana import as_complex, as_real
from vffcli.backends.fermion.modes import Modes
from vffcli.training.fermion.mesh import Block, proper


def brick_sites(chain: Chain, rounds: int) -> list[int]:
    """The left site of each gate, in the order of acting. A stretch of m sites needs m rounds."""
    return [
        site
        for depth in range(rounds - 1, -1, -1)
        for segment in chain.segments
        if depth < len(segment)
        for site in segment[depth % 2 : -1 : 2]
    ]


def position_operator(modes: Modes) -> Reals:
    """The symmetric matrix that has the k-th mode at the level k.

    It has the step's eigenvectors, but no two levels are close, and modes that are far apart
    have levels that are far apart. So diagonalising it meets few local minima.
    """
    return (modes.basis * np.repeat(np.arange(len(modes.gamma)), 2)) @ modes.basis.T


def sorting_blocks(modes: Modes, sites: list[int]) -> list[Block]:
    """Blocks on these sites, each diagonalising its part of the position operator (Jacobi)."""
    matrix, blocks = position_operator(modes), []
    for site in reversed(sites):
        pair = slice(2 * site, 2 * site + 4)
        if modes.conserves_number:
            turn = as_real(np.linalg.eigh(as_complex(matrix[pair, pair]))[1])
        else:
            turn = proper(np.linalg.eigh(matrix[pair, pair])[1])
        matrix[pair] = turn.T @ matrix[pair]
        matrix[:, pair] = matrix[:, pair] @ turn
        blocks.append(Block(site, turn))
    return blocks[::-1]
