"""A free chain's evolution for one time, in about half the gates of W·D·W†.

At a given time the evolution is one rotation of the Majorana operators, which one mesh of
neighbouring gates makes. From a basis state with a conserved number of particles, fewer gates still
prepare the evolved state.
"""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np
from scipy.linalg import rq

from vffcli.arrays import Complexes, Reals
from vffcli.circuits.diagonalisation import Diagonalisation
from vffcli.circuits.gates import Gate, Gates, bind, inverse
from vffcli.circuits.lowering import lower
from vffcli.circuits.native import Native, merge
from vffcli.circuits.timed import TimedCircuit
from vffcli.config.problem import Problem
from vffcli.matrices.givens import gather_columns
from vffcli.representations.fermion.chain import FreeChain
from vffcli.representations.fermion.circuit import read_circuit
from vffcli.representations.fermion.construct import factorise
from vffcli.representations.fermion.majorana import as_complex, as_real, pairing
from vffcli.representations.fermion.mesh import Block, mesh_circuit
from vffcli.representations.fermion.modes import Modes, step_modes
from vffcli.representations.fermion.ring import Ring
from vffcli.representations.fermion.simulator import FermionSimulator
from vffcli.representations.fermion.wick import bloch_vectors
from vffcli.representations.protocol import FixedTime

# An amplitude this small gets no gate, so that a short time needs those of its light cone alone.
_NEGLIGIBLE = 1e-12


def fixed_time_circuits(
    simulator: FermionSimulator, trained: TimedCircuit, steps: float, *, with_state: bool
) -> Iterator[FixedTime]:
    """The circuit for this step, or with `with_state` one that may prepare the evolved state.

    It has the trained circuit's rotation where that circuit is free and suits the state. Otherwise
    it has the true one, and is marked as exact.
    """
    chain, modes, is_exact = simulator.chain, simulator.exact, True
    if isinstance(trained, Diagonalisation) and (circuit := read_circuit(chain, trained)):
        modes, is_exact = circuit.modes(trained.parameters), False
    rotation = modes.power(steps)
    occupied = _occupied_sites(chain, simulator.problem) if with_state else None
    if occupied is not None and chain.conserves_number and pairing(rotation) > _NEGLIGIBLE:
        rotation, is_exact = simulator.exact.power(steps), True
    if occupied is None or pairing(rotation) > _NEGLIGIBLE:
        yield FixedTime(_native(whole_mesh(chain, rotation)), is_exact)
    else:
        gates = _slater_determinant(chain, as_complex(rotation)[:, occupied])
        yield FixedTime(_native(gates), is_exact, takes_state=False)


def ring_state_circuits(ring: Ring, problem: Problem, steps: float) -> Iterator[FixedTime]:
    """A circuit that prepares a ring's evolved basis state, if the ring conserves its particles.

    A basis state has one parity, and for that parity a ring is a chain with one long bond.
    """
    if ring.sites < problem.hamiltonian.qubits:
        return
    if (occupied := _occupied_sites(ring.chain(1, ring.sites), problem)) is not None:
        chain = ring.chain((-1) ** len(occupied), ring.sites)
        if (
            chain.conserves_number
            and (modes := step_modes(chain, problem.config.evolution)).conserves_number
        ):
            rotation = modes.power(steps)
            gates = _slater_determinant(chain, as_complex(rotation)[:, occupied])
            yield FixedTime(_native(gates), is_exact=True, takes_state=False)


def whole_mesh(chain: FreeChain, rotation: Reals) -> Gates:
    """The unitary of a rotation, in at most n(n − 1) CX gates."""
    conserves = pairing(rotation) <= _NEGLIGIBLE
    modes = Modes(rotation, np.zeros(chain.sites), conserves)
    mesh = factorise(chain, modes, negligible=_NEGLIGIBLE)
    circuit = read_circuit(chain, mesh)
    assert circuit is not None
    # As a W, the mesh lacks the gates on single sites that come first, since those cancel on D.
    lacking = circuit.modes(mesh.parameters).basis.T @ rotation
    flips, turns, string = [], [], 1.0
    for site, qubit in enumerate(chain.order):
        (a, b), (c, d) = string * lacking[2 * site : 2 * site + 2, 2 * site : 2 * site + 2]
        turns.append(Gate("Z", (qubit,), scale=math.atan2(c, a)))
        if a * d < b * c:
            # X reflects its own site, and negates the operators of every later one.
            flips.append(Gate("X", (qubit,), scale=math.pi))
            string = -string
    return (*inverse(chain.frame_gates), *flips, *turns, *_eigenbasis(mesh))


def _slater_determinant(chain: FreeChain, orbitals: Complexes) -> Gates:
    """From |0…0⟩, the state of η particles in these orbitals, in at most 2η(n − η) CX gates.

    Mixing the orbitals leaves the state as it is, and makes orbital k end at site n − η + k. Then
    n − η Givens gates gather it onto site k (Kivlichan et al., arXiv:1711.04789).
    """
    sites, count = orbitals.shape
    if count:
        orbitals = orbitals @ rq(orbitals[sites - count :])[1].conj().T
    rotations = gather_columns(orbitals, sites - count, _NEGLIGIBLE)
    blocks = [Block(one.row - 1, as_real(one.matrix.conj().T)) for one in rotations]
    mesh = mesh_circuit(chain, blocks[::-1], np.zeros(sites), conserves_number=True)
    filling = (Gate("X", (qubit,), scale=math.pi) for qubit in chain.order[:count])
    return (*filling, *_eigenbasis(mesh))


def _occupied_sites(chain: FreeChain, problem: Problem) -> list[int] | None:
    """The sites that hold a particle in the initial state.

    None unless every qubit of that state points along the chain's axis, or against it.
    """
    bloch = bloch_vectors(problem)
    if bloch is None or np.abs(np.cross(bloch, chain.axes)).max() > _NEGLIGIBLE:
        return None
    return [site for site, q in enumerate(chain.order) if bloch[q] @ chain.axes[q] < 0]


def _eigenbasis(mesh: Diagonalisation) -> Gates:
    return bind(mesh.shape.eigenbasis, mesh.parameters)


def _native(gates: Gates) -> list[Native]:
    return merge(lower(gates), np.empty(0))
