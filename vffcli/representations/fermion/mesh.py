"""Rotations of neighbouring sites, written as gates of two CX each."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from itertools import count, pairwise, repeat
from operator import attrgetter
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from vffcli.arrays import Complexes, Integers, Reals
from vffcli.circuits.diagonalisation import Diagonalisation
from vffcli.circuits.gates import GIVENS, Gate, Gates
from vffcli.circuits.shape import Shape
from vffcli.jit import kernel
from vffcli.representations.fermion.chain import FreeChain
from vffcli.representations.fermion.majorana import as_complex, plane_of

CX_PER_BLOCK = 4  # Two in W, and two in W†.


class Block(NamedTuple):
    """A rotation in SO(4) of the Majorana operators of `site` and the next one."""

    site: int
    rotation: Reals


class MeshSize(NamedTuple):
    """A layer is two rounds of blocks: one on the even bonds, and one on the odd."""

    blocks: int
    layers: int


def mesh_circuit(
    chain: FreeChain, blocks: Sequence[Block], gamma: Reals, *, conserves_number: bool
) -> Diagonalisation:
    """W of these blocks, the first acting first, and D with the angle γ_j on site j.

    A block is a Givens gate and a phase where it conserves the number of particles, and otherwise
    rotations about XY and YX and two phases. The phases that would come before it pass into
    earlier blocks and at last into D, where they cancel.
    """
    sites = np.array([block.site for block in blocks], dtype=np.int64)
    rotations = np.array([block.rotation for block in blocks]).reshape(-1, 4, 4)
    matrices = as_complex(rotations) if conserves_number else rotations
    return mesh_of_arrays(chain, sites, matrices, gamma)


def mesh_of_arrays(
    chain: FreeChain, sites: Integers, matrices: NDArray[Any], gamma: Reals
) -> Diagonalisation:
    """`mesh_circuit` for the blocks' sites and matrices as arrays, which is quicker for many.

    The matrices are real and 4×4, or complex and 2×2 if they conserve the number of particles.
    """
    conserves_number = np.iscomplexobj(matrices)
    euler = _hopping_angles(matrices) if conserves_number else _euler_angles(matrices)
    phases = _pass_phases(sites, euler, np.zeros(chain.sites), conserves_number)
    if conserves_number:
        theta = np.column_stack([euler[:, 1, 0] - euler[:, 1, 1], phases[:, 0]])
    else:
        theta = np.column_stack([euler[:, 1], phases])
    gates = _block_gates(chain, sites, [GIVENS] if conserves_number else ["XY", "YX"])
    shape = Shape(chain.sites, gates + chain.frame_gates, tuple((q,) for q in range(chain.sites)))
    return Diagonalisation(shape, np.concatenate([theta.ravel(), gamma[np.argsort(chain.order)]]))


def _block_gates(chain: FreeChain, sites: Integers, entanglers: list[str]) -> Gates:
    """For each block the entanglers and as many Z rotations, each with a parameter of its own."""
    on_bonds: list[Gate] = []
    for bond in pairwise(chain.order):
        on_bonds += [_ascending(Gate(axes, bond)) for axes in entanglers]
        on_bonds += [Gate("Z", (qubit,)) for qubit in bond[: len(entanglers)]]
    width = 2 * len(entanglers)
    which = (width * sites[:, None] + np.arange(width)).ravel()
    # A mesh has up to a million gates, so they are put together without a loop in Python.
    axes, qubits, scales = (
        np.fromiter(map(attrgetter(name), on_bonds), object)[which].tolist()
        for name in ("axes", "qubits", "scale")
    )
    return tuple(map(tuple.__new__, repeat(Gate), zip(axes, qubits, count(), scales)))


@kernel
def _pass_phases(sites: Integers, euler: Reals, passed: Reals, conserves_number: bool) -> Reals:
    """The Z angles after each block, from −π to π. Number-conserving blocks need only the first."""
    phases = np.zeros((len(sites), 2))
    for k in range(len(sites) - 1, -1, -1):
        # A phase that both sites share commutes with a Givens gate.
        shared = euler[k, 0, 1] + passed[sites[k] + 1] if conserves_number else 0.0
        for side in range(2):
            angle, before = (
                euler[k, 0, side] + passed[sites[k] + side] - shared,
                euler[k, 2, side] + shared,
            )
            phases[k, side] = angle - 2 * np.pi * np.rint(angle / (2 * np.pi))
            passed[sites[k] + side] = before - 2 * np.pi * np.rint(before / (2 * np.pi))
    return phases


def measure_mesh(shape: Shape) -> MeshSize:
    """The size of W, in which XY and YX in a row on one bond are one block."""
    rounds, blocks = [0] * shape.qubits, 0
    open_block: Gate | None = None
    for gate in shape.eigenbasis:
        joins = open_block is not None and open_block[:2] == (gate.axes[::-1], gate.qubits)
        starts = len(gate.qubits) == 2 and not joins
        if starts:
            a, b = gate.qubits
            rounds[a] = rounds[b] = 1 + max(rounds[a], rounds[b])
            blocks += 1
        open_block = gate if starts and gate.axes in ("XY", "YX") else None
    return MeshSize(blocks, -(-max(rounds) // 2))


def proper(turn: Reals) -> Reals:
    """An orthogonal 4×4 matrix with columns negated so that it reflects neither site.

    That makes it a rotation, and one with small angles if it mixes the sites little.
    """
    signs = np.ones(4)
    signs[0] = math.copysign(1, turn[0, 0] * turn[1, 1] - turn[0, 1] * turn[1, 0])
    signs[3] = math.copysign(1, signs[0] * np.linalg.det(turn))
    return turn * signs


def _ascending(gate: Gate) -> Gate:
    if gate.qubits[0] <= gate.qubits[-1]:
        return gate
    if gate.axes == GIVENS:
        return gate._replace(qubits=gate.qubits[::-1], scale=-1.0)
    return gate._replace(axes=gate.axes[::-1], qubits=gate.qubits[::-1])


def _euler_angles(rotations: Reals) -> Reals:
    """Shape (blocks, 3, 2): the two Z angles after, those of XY and YX, and the two before.

    SO(4) is a unit quaternion on the states of even parity times one on those of odd parity, and
    each of the two has Euler angles exp(a·z)·exp(b·y)·exp(c·z).
    """
    products = np.einsum("iab,jbc->ijac", _units(1), _units(-1))
    outer = (rotations.reshape(-1, 16) @ products.reshape(16, 16).T / 4).reshape(-1, 4, 4)
    odd = outer[np.arange(len(outer)), np.linalg.norm(outer, axis=2).argmax(axis=1)]
    odd /= np.linalg.norm(odd, axis=1, keepdims=True)
    even = np.einsum("kij,kj->ki", outer, odd)
    return _joint_angles(*(np.ascontiguousarray(q).view(np.complex128).T for q in (even, odd)))


def _hopping_angles(matrices: Complexes) -> Reals:
    """`_euler_angles` of blocks that conserve the number of particles, from their 2×2 matrices.

    Such a matrix is a phase, which is the even quaternion, times the odd one in SU(2).
    """
    (a, b), (c, d) = matrices.transpose(1, 2, 0)
    phase = np.sqrt(a * d - b * c)
    phase[phase.real + phase.imag < 0] *= -1  # The root that `_euler_angles` takes.
    return _joint_angles((phase, np.zeros_like(phase)), (a * phase.conj(), c.conj() * phase))


def _joint_angles(even: Iterable[Complexes], odd: Iterable[Complexes]) -> Reals:
    """The blocks' angles from their two quaternions, each given as two complex numbers."""
    sectors = []
    for straight, crossed in (even, odd):
        total, difference = np.angle(straight), np.angle(crossed)
        tilt = np.arctan2(np.abs(crossed), np.abs(straight))
        sectors.append(np.column_stack([(total + difference) / 2, tilt, (total - difference) / 2]))
    return np.stack([sectors[0] + sectors[1], sectors[0] - sectors[1]], axis=2)


def _units(sign: int) -> Reals:
    """The quaternions 1, z, y and zy of one parity, as 4×4 matrices."""
    z = _generator("Z", 0) + sign * _generator("Z", 1)
    y = _generator("XY", 0, 1) + sign * _generator("YX", 0, 1)
    return np.array([np.eye(4), z, y, z @ y])


def _generator(axes: str, *sites: int) -> Reals:
    half = np.zeros((4, 4))
    half[plane_of(axes, sites)] = 1
    return half.T - half
