"""The exact W and D of a free chain, with no search."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from vffcli.arrays import Reals
from vffcli.circuits.diagonalisation import Diagonalisation
from vffcli.config.sections import Evolution
from vffcli.representations.fermion.chain import Chain
from vffcli.representations.fermion.majorana import as_complex, as_real
from vffcli.representations.fermion.mesh import Block, mesh_circuit, proper
from vffcli.representations.fermion.modes import Modes, by_position, step_modes

# An amplitude this small is the rounding of the modes, and gets no gate.
ROUNDING = 1e-14


def construct(chain: Chain, evolution: Evolution) -> Diagonalisation:
    """W·D·W† equal to the step.

    W has at most n(n − 1)/2 gates of two CX, on neighbours and in n rounds. D is one Z rotation
    on each qubit, by its mode's energy times dt.
    """
    return factorise(chain, by_position(step_modes(chain, evolution)))


def factorise(chain: Chain, modes: Modes, *, negligible: float = ROUNDING) -> Diagonalisation:
    """Write the modes as a rectangular mesh, by the elimination order of Clements et al.

    Rotations of neighbouring columns and rows clear the basis below its diagonal, from the corner
    inwards. An amplitude that is already `negligible` needs no gate.
    """
    sites = chain.sites
    matrix = as_complex(modes.basis) if modes.conserves_number else modes.basis.copy()
    width = len(matrix) // sites

    def span(site: int, count: int = 1) -> slice:
        return slice(width * site, width * (site + count))

    first: list[Block] = []
    last: list[Block] = []
    for diagonal in range(sites - 1):
        for k in range(diagonal + 1) if diagonal % 2 else range(diagonal, -1, -1):
            row, column = sites - 1 - diagonal + k, k
            if np.abs(matrix[span(row), span(column)]).max() <= negligible:
                continue
            if diagonal % 2:
                turn = gather(matrix[span(row - 1, 2), span(column)])
                matrix[span(row - 1, 2)] = turn.conj().T @ matrix[span(row - 1, 2)]
                last.append(Block(row - 1, _real(turn)))
            else:
                turn = gather(matrix[span(row), span(column, 2)].conj().T[::-1])[::-1, ::-1]
                matrix[:, span(column, 2)] = matrix[:, span(column, 2)] @ turn
                first.append(Block(column, _real(turn).T))
    # What is left acts on single sites. Moved to D, a phase cancels and a reflection negates γ.
    local = _real(matrix) * np.kron(np.eye(sites), np.ones((2, 2)))
    for k, (site, rotation) in enumerate(first):
        pair = local[2 * site : 2 * site + 4, 2 * site : 2 * site + 4]
        first[k] = Block(site, pair @ rotation @ pair.T)
    signs = np.sign(np.linalg.det(np.einsum("jajb->jab", local.reshape(sites, 2, sites, 2))))
    blocks = first + last[::-1]
    return mesh_circuit(chain, blocks, signs * modes.gamma, conserves_number=modes.conserves_number)


def gather(columns: NDArray[Any]) -> NDArray[Any]:
    """A Q for which Q†·columns vanishes on the second of two sites."""
    if np.iscomplexobj(columns):
        a, b = columns[:, 0] / np.linalg.norm(columns)
        return np.array([[a, -b.conjugate()], [b, a.conjugate()]])
    return proper(np.linalg.qr(columns, mode="complete")[0])


def _real(matrix: NDArray[Any]) -> Reals:
    return as_real(matrix) if np.iscomplexobj(matrix) else matrix
