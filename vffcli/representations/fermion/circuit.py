"""A stored circuit, read as rotations of a chain's Majorana operators."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.spatial.transform import Rotation

from vffcli.arrays import Integers, Reals
from vffcli.circuits.diagonalisation import Diagonalisation
from vffcli.circuits.gates import CX, Gate, as_paulis
from vffcli.representations.fermion.chain import FreeChain
from vffcli.representations.fermion.majorana import Turns, plane_of
from vffcli.representations.fermion.modes import Modes

# The tilt that rounding may leave in a product of a few one-qubit turns.
_ROUNDING = 1e-12


@dataclass(frozen=True, eq=False)
class FreeCircuit:
    """A W·D·W† whose gates are all quadratic in a chain's Majorana operators.

    W is the plane rotations `turns`, followed by one-qubit gates whose rotation is `closing`, of
    shape (2n, 2n). Each term of D is a single Z, and `diagonal` lists their sites.
    """

    turns: Turns
    closing: Reals
    diagonal: Integers

    def gamma(self, parameters: Reals) -> Reals:
        """D's angle on each site."""
        own = parameters[len(parameters) - len(self.diagonal) :]
        return np.asarray(np.bincount(self.diagonal, own, len(self.closing) // 2), dtype=float)

    def modes(self, parameters: Reals) -> Modes:
        """The circuit's rotation for these parameters: W gives the basis, and D the angles."""
        mesh = self.turns.rotation(self.turns.angles(parameters), len(self.closing) // 2)
        return Modes(self.closing @ mesh, self.gamma(parameters))


def read_circuit(chain: FreeChain, trained: Diagonalisation) -> FreeCircuit | None:
    """None unless W is matchgates and then a turn onto the chain's axes, and D is single Zs."""
    shape = trained.shape
    if shape.qubits != chain.sites or shape.has_overlaps:
        return None
    if any(len(term) != 1 for term in shape.diagonal):
        return None
    gates, turns = list(as_paulis(shape.eigenbasis)), []
    for axes, qubits, parameter, scale in gates:
        if axes == CX or not (plane := plane_of(axes, [chain.site_of[q] for q in qubits])):
            break
        turns.append((plane, parameter, scale))
    closing = _closing(chain, gates[len(turns) :], trained.parameters)
    if closing is None:
        return None
    diagonal = np.array([chain.site_of[qubit] for (qubit,) in shape.diagonal], dtype=np.int64)
    return FreeCircuit(Turns.of(turns), closing, diagonal)


def _closing(chain: FreeChain, gates: list[Gate], parameters: Reals) -> Reals | None:
    """The Majorana rotation of the one-qubit gates with which W ends.

    None unless they take each qubit's Z to the chain's axis there or to its opposite, since only
    then are they quadratic.
    """
    frames = np.tile(np.eye(3), (chain.sites, 1, 1))
    for gate in gates:
        if len(gate.qubits) > 1:
            return None
        vector = gate.angle(parameters) * np.eye(3)["XYZ".index(gate.axes)]
        frames[gate.qubits[0]] = Rotation.from_rotvec(vector).as_matrix() @ frames[gate.qubits[0]]
    closing, string = np.zeros((2 * chain.sites, 2 * chain.sites)), 1.0
    for site, qubit in enumerate(chain.order):
        relative = chain.frames[qubit].T @ frames[qubit]
        if np.abs(relative[:2, 2]).max() > _ROUNDING:
            return None
        closing[2 * site : 2 * site + 2, 2 * site : 2 * site + 2] = string * relative[:2, :2]
        # An axis turned over changes the sign of the Z string of every later site.
        string *= np.sign(relative[2, 2])
    return closing
