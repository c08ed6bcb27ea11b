"""W as alternating layers of phases and of X rotations, where its only entangler is ZZ.

W = Φ_L·X_L ⋯ Φ_1·X_1·Φ_0, each Φ diagonal and each X a rotation on some of the qubits. Φ_0 commutes
with D and drops out of V, so D takes its place. With its cosine taken out, an X rotation costs one
multiply-add for each float, a fraction of what a 4×4 block does.
"""

from __future__ import annotations

import numpy as np

from vffcli.arrays import Integers, Reals
from vffcli.jit import kernel
from vffcli.matrices.operators import walsh_transform
from vffcli.representations.dense.kernel.fusion import FLIPS, PARAMETER, SIGNS, Program
from vffcli.representations.dense.kernel.tiles import fill_phases

# The qubits that one pass over a tile rotates: eight vectors leave AVX2 registers for the rest.
SLOTS = 3
# The columns of the tables of terms and of slots. A slot that is not in use has the mask 0.
MASK, INDEX, LAYER = range(3)

# A cosine is kept from coming nearer to 0, by less than a rounding error. Then on `MOST_QUBITS` the
# squared tangents of all passes but the last still fit a float.
_LEAST_COSINE = 1e-16
MOST_QUBITS = 12

# The terms of the Φ's and their scales; the slots, (passes, 3, 2), and their scales; and where each
# layer's passes end.
Layers = tuple[Integers, Reals, Integers, Reals, Integers]
# (cos φ, sin φ) for each layer and level; tan θ/2 for each slot; and for each pass, the product of
# the cosines taken out of its layer so far.
Bound = tuple[Reals, Reals, Reals]


@kernel
def stratify(program: Program, qubits: int, angles: int) -> Layers:
    """Put each gate into the earliest layer that it can reach."""
    gates, scales, _, masks = program
    terms = np.empty((2 * len(gates) + len(masks), 3), np.int64)
    term_scales = np.empty(len(terms))
    owners = np.full((len(gates) + 1, qubits), -1)
    depths = np.zeros(qubits, np.int64)
    count = deepest = 0
    for term in range(len(masks)):
        terms[count, MASK], terms[count, INDEX], terms[count, LAYER] = masks[term], angles + term, 0
        term_scales[count] = 1.0
        count += 1
    for gate in range(len(gates)):
        flips, signs, layer = gates[gate, FLIPS], gates[gate, SIGNS], 0
        for qubit in range(qubits):
            if (flips | signs) >> qubit & 1:
                layer = max(layer, depths[qubit] + (flips != 0))
        for qubit in range(qubits):
            if (flips | signs) >> qubit & 1:
                depths[qubit] = layer
            if flips >> qubit & 1:
                owners[layer, qubit] = gate
        deepest = max(deepest, layer)
        # A Y rotation is an X rotation between two quarter turns about Z.
        for back in range(2 if flips else 1):
            if signs and layer > back:
                terms[count, MASK], terms[count, LAYER] = signs, layer - back
                terms[count, INDEX] = -1 if flips else gates[gate, PARAMETER]
                term_scales[count] = (0.5 - back) * np.pi if flips else scales[gate]
                count += 1
    slots, slot_scales, ends = _fill_passes(gates, scales, owners[: deepest + 1])
    return terms[:count], term_scales[:count], slots, slot_scales, ends


@kernel
def bind(layers: Layers, parameters: Reals, steps: float, size: int) -> Bound:
    """Give the layers their values."""
    terms, term_scales, slots, slot_scales, ends = layers
    coefficients, phases = np.zeros((len(ends), size)), np.empty((len(ends), size, 2))
    for term in range(len(terms)):
        index, layer = terms[term, INDEX], terms[term, LAYER]
        angle = term_scales[term] * (parameters[index] if index >= 0 else 1.0)
        coefficients[layer, terms[term, MASK]] += (angle if layer else steps * angle) / 2
    for layer in range(len(ends)):
        fill_phases(phases[layer], coefficients[layer])
    tangents, cosines = np.empty((len(slots), SLOTS)), np.empty(len(slots))
    for layer in range(1, len(ends)):
        product = 1.0
        for turn in range(ends[layer - 1], ends[layer]):
            for slot in range(SLOTS):
                index = slots[turn, slot, INDEX]
                half = slot_scales[turn, slot] * (parameters[index] if index >= 0 else 1.0) / 2
                cosine = np.cos(half)
                cosine = _LEAST_COSINE if abs(cosine) < _LEAST_COSINE else cosine
                tangents[turn, slot] = np.sin(half) / cosine
                product *= cosine
            cosines[turn] = product
    return phases, tangents, cosines


@kernel
def pull_back(layers: Layers, bound: Bound, sums: Reals, steps: float, count: int) -> Reals:
    """The gradient, from a sweep's sums: one for each slot, then one for each layer and level."""
    terms, term_scales, slots, slot_scales, ends = layers
    phases, _, cosines = bound
    size, first = phases.shape[1], SLOTS * len(slots)
    gradient = np.zeros(count)
    for layer in range(len(ends)):
        walsh_transform(sums[first + layer * size : first + (layer + 1) * size])
    for term in range(len(terms)):
        index, layer = terms[term, INDEX], terms[term, LAYER]
        if index >= 0:
            slope = term_scales[term] * sums[first + layer * size + terms[term, MASK]]
            gradient[index] += slope if layer else steps * slope
    for layer in range(1, len(ends)):
        # Both state and costate lacked the cosines of the layer's earlier passes.
        missing = 1.0
        for turn in range(ends[layer - 1], ends[layer]):
            for slot in range(SLOTS):
                if slots[turn, slot, INDEX] >= 0:
                    slope = sums[SLOTS * turn + slot] * missing
                    gradient[slots[turn, slot, INDEX]] += slot_scales[turn, slot] * slope
            missing = cosines[turn] * cosines[turn]
    return gradient


@kernel
def _fill_passes(
    gates: Integers, scales: Reals, owners: Integers
) -> tuple[Integers, Reals, Integers]:
    """Deal a layer's rotations round its passes: distant rows alone would share a cache set."""
    layers, qubits = owners.shape
    slots = np.zeros((layers * qubits, SLOTS, 2), np.int64)
    slot_scales, ends = np.zeros((len(slots), SLOTS)), np.zeros(layers, np.int64)
    for layer in range(1, layers):
        first, rotations = ends[layer - 1], 0
        for qubit in range(qubits):
            rotations += owners[layer, qubit] >= 0
        passes = (rotations + SLOTS - 1) // SLOTS
        ends[layer] = first + passes
        for turn in range(first, first + passes):
            for slot in range(SLOTS):
                slots[turn, slot, INDEX] = -1
        dealt = 0
        for qubit in range(qubits):
            gate = owners[layer, qubit]
            if gate < 0:
                continue
            turn, slot = first + dealt % passes, dealt // passes
            if rotations == 1:
                # A pass takes at least two bits, in ascending order. The other turns by 0.
                slot = min(qubit, 1)
                slots[turn, 1 - slot, MASK] = 2 - slot
            slots[turn, slot, MASK], slots[turn, slot, INDEX] = 1 << qubit, gates[gate, PARAMETER]
            slot_scales[turn, slot] = scales[gate]
            dealt += 1
    return slots[: ends[-1]], slot_scales[: ends[-1]], ends
