"""Short circuits for a sequence of Pauli rotations with fixed angles, such as a Trotter step."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from functools import cache, lru_cache
from itertools import groupby, takewhile
from operator import eq
from typing import TYPE_CHECKING

import numpy as np

from vffcli.circuits.clifford import turn_to_z
from vffcli.circuits.gates import CX, Gate, Gates, cx, inverse
from vffcli.circuits.lowering import lower
from vffcli.circuits.native import Native, count_gates, from_qiskit, merge, to_qiskit
from vffcli.hamiltonians.pauli import Pauli, anticommute

if TYPE_CHECKING:
    from qiskit import QuantumCircuit

# How far back a rotation looks for one to merge with; farther finds little, in quadratic time.
_LOOK_BACK = 64
# A longer circuit takes Qiskit's transpiler many seconds, for little gain.
_TRANSPILED_GATES = 20_000
# Qiskit's own synthesis gains far more, so it is given longer ones: these take it a few seconds.
_SYNTHESISED_GATES = 40_000


def compile_in_order(rotations: Gates, qubits: int, *, ladders_only: bool = False) -> list[Native]:
    """The rotations in `u` and `cx`: a CX ladder for each, or what Qiskit finds, if shorter.

    With `ladders_only`, Qiskit only shortens our ladders, and does not synthesise its own. Stored
    runs hold the counts of this function, so they must stay as they are.
    """
    ours = merge(lower(_gather_pairs(rotations)), np.empty(0))
    return _with_qiskit(ours, () if ladders_only else rotations, qubits)


def compile_shortest(rotations: Gates, qubits: int) -> list[Native]:
    """The same unitary as `compile_in_order` gives, with more merged and more CX shared."""
    rotations = merged(rotations)
    ours = merge(_shared_ladders(rotations), np.empty(0))
    if len(ours) > _TRANSPILED_GATES and _has_long_bond(rotations):
        ours = _with_short_bonds(ours, qubits)
    return _with_qiskit(ours, rotations, qubits)


def likely_cx(rotations: Gates) -> int:
    """A quick count of CX gates, which `compile_shortest` meets or betters."""
    rotations, count = merged(rotations), 0
    for is_wide, run in groupby(rotations, key=_is_wide):
        if is_wide:
            count += sum(
                2 * (len(gate.qubits) - max(kept, 1)) for gate, kept in _overlaps(tuple(run))
            )
        else:
            bonds = groupby(gate.qubits for gate in run if len(gate.qubits) == 2)
            count += sum(2 + (len(list(terms)) > 2) for _, terms in bonds)
    return count


def merged(rotations: Gates) -> Gates:
    """Each rotation is added to the last about the same string, if all between commute with it."""
    placed: list[Gate] = []
    latest: dict[tuple[str, tuple[int, ...]], int] = {}
    on_axis: dict[tuple[int, str], list[int]] = defaultdict(list)
    masks = cache(lambda axes, qubits: Pauli(axes, qubits).masks)

    def is_clear(gate: Gate, since: int) -> bool:
        """Only a rotation with another axis on one of the gate's qubits can be in the way."""
        own = masks(*gate[:2])
        for qubit, axis in zip(gate.qubits, gate.axes, strict=True):
            for other in "XYZ".replace(axis, ""):
                for seen, k in enumerate(takewhile(since.__lt__, reversed(on_axis[qubit, other]))):
                    if seen == _LOOK_BACK or anticommute(own, masks(*placed[k][:2])):
                        return False
        return True

    if len({gate[:2] for gate in rotations}) == len(rotations):
        return rotations
    for gate in rotations:
        if (k := latest.get(gate[:2])) is not None and is_clear(gate, k):
            placed[k] = gate._replace(scale=placed[k].scale + gate.scale)
            continue
        latest[gate[:2]] = len(placed)
        for factor in zip(gate.qubits, gate.axes, strict=True):
            on_axis[factor].append(len(placed))
        placed.append(gate)
    return tuple(placed)


def spelling(axes: str, qubits: tuple[int, ...]) -> str:
    """A character for each factor of a string, ordered by qubit and then by axis."""
    return "".join(map(_letter, axes, qubits))


@cache
def _letter(axis: str, qubit: int) -> str:
    return chr(3 * qubit + "XYZ".index(axis))


def _is_wide(gate: Gate) -> bool:
    return len(gate.qubits) > 2


def _with_qiskit(ours: list[Native], rotations: Gates, qubits: int) -> list[Native]:
    """The shortest of our gates, Qiskit's optimisation of them, and its own synthesis."""
    found = [ours]
    if len(ours) <= _TRANSPILED_GATES:
        found.append(optimised(to_qiskit(ours, qubits)))
    # Only terms on three or more qubits have ladders that could share their CX gates.
    if any(map(_is_wide, rotations)) and len(ours) <= _SYNTHESISED_GATES:
        theirs = _synthesised(rotations, qubits)
        if count_gates(theirs).cx < min(count_gates(gates).cx for gates in found):
            return list(theirs)
    return min(found, key=count_gates)


def _shared_ladders(rotations: Gates) -> Gates:
    """Lower the rotations, keeping the start of a CX ladder where the next one shares it."""

    @cache
    def rung(below: int, qubit: int, axis: str, sign: int) -> Gates:
        """Add a qubit's axis to the parity that is held one rung below; or take it out."""
        gates = (*turn_to_z(axis, qubit), *([cx(below, qubit)] if below >= 0 else []))
        return gates if sign > 0 else inverse(gates)

    def rungs(gate: Gate, kept: int, sign: int) -> Iterator[Gate]:
        for k in range(kept, len(gate.qubits))[::sign]:
            yield from rung(gate.qubits[k - 1] if k else -1, gate.qubits[k], gate.axes[k], sign)

    gates: list[Gate] = []
    for is_wide, run in groupby(rotations, key=_is_wide):
        if not is_wide:
            gates += lower(tuple(run))
            continue
        last = Gate("", ())
        for gate, kept in _overlaps(tuple(run)):
            gates += [*rungs(last, kept, -1), *rungs(gate, kept, 1)]
            gates.append(Gate("Z", gate.qubits[-1:], scale=gate.scale))
            last = gate
        gates += rungs(last, 0, -1)
    return tuple(gates)


def _overlaps(rotations: Gates) -> Iterator[tuple[Gate, int]]:
    """Each rotation, with the number of its first factors that the one before has too."""
    before = ""
    for gate in rotations:
        word = spelling(gate.axes, gate.qubits)
        yield gate, sum(takewhile(bool, map(eq, before, word)))
        before = word


def _has_long_bond(rotations: Gates) -> bool:
    """Whether `lower` spends more CX on some bond than the 3 that suffice for any gate on it."""
    runs = (tuple(run) for pair, run in groupby(rotations, lambda g: g.qubits) if len(pair) == 2)
    kinds = {tuple(gate.axes for gate in run): run for run in runs}
    return any(sum(gate.axes == CX for gate in lower(run)) > 3 for run in kinds.values())


def _with_short_bonds(gates: list[Native], qubits: int) -> list[Native]:
    """Only the transpiler's passes that rewrite the gates on one bond, which are quick."""
    from qiskit.transpiler import PassManager, passes

    basis = ["u", "cx"]
    manager = PassManager(
        [
            passes.ConsolidateBlocks(basis_gates=basis),
            passes.UnitarySynthesis(basis),
            passes.Optimize1qGatesDecomposition(basis),
        ]
    )
    return from_qiskit(manager.run(to_qiskit(gates, qubits)))


def _gather_pairs(gates: Gates) -> Gates:
    """Move each rotation back, past those it commutes with, to one on the same qubits."""
    placed: list[Gate] = []
    masks = cache(lambda axes, qubits: Pauli(axes, qubits).masks)
    for gate in gates:
        own, position = masks(gate.axes, gate.qubits), len(placed)
        for k in range(position - 1, max(position - _LOOK_BACK, 0) - 1, -1):
            other = placed[k]
            if other[:2] == gate[:2]:
                placed[k] = other._replace(scale=other.scale + gate.scale)
                position = -1
                break
            if other.qubits == gate.qubits and position == len(placed):
                position = k + 1
            if anticommute(own, masks(other.axes, other.qubits)):
                break
        if position >= 0:
            placed.insert(position, gate)
    return tuple(placed)


# Several methods, and the stages after training, ask for the same rotations.
@lru_cache(maxsize=1)
def _synthesised(step: Gates, qubits: int) -> tuple[Native, ...]:
    """Qiskit keeps the order of the rotations, so this is the same unitary."""
    from qiskit import QuantumCircuit
    from qiskit.circuit.library import PauliEvolutionGate
    from qiskit.quantum_info import SparseObservable

    terms = [(gate.axes, gate.qubits, gate.scale / 2) for gate in step]
    evolution = PauliEvolutionGate(SparseObservable.from_sparse_list(terms, qubits), label="step")
    circuit = QuantumCircuit(qubits)
    circuit.append(evolution, range(qubits))
    return tuple(optimised(circuit))


def optimised(circuit: QuantumCircuit) -> list[Native]:
    """In `u` and `cx`, by the highest level of Qiskit's transpiler."""
    from qiskit.transpiler import generate_preset_pass_manager

    passes = generate_preset_pass_manager(
        3, basis_gates=["u", "cx"], seed_transpiler=0, routing_method="none"
    )
    return from_qiskit(passes.run(circuit))
