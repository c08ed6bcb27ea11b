"""W as alternating layers of phases and of rotations about strings of X.

W = Φ_L·X_L ⋯ Φ_1·X_1·Φ_0·C, where each Φ is diagonal and C is the product of W's CX gates. A CX
takes strings of X to strings of X, and those of Z to those of Z, so moving it past a rotation only
changes a mask. C·D·C† is diagonal and commutes with Φ_0, so it takes that place, and no CX is ever
applied. With its cosine taken out, an X rotation costs one multiply-add for each float, a fraction
of what a 4×4 block does.
"""

from __future__ import annotations

import numpy as np

from vffcli.arrays import Integers, Reals
from vffcli.jit import kernel
from vffcli.matrices.operators import CX_ROW, walsh_transform
from vffcli.representations.dense.kernel.fusion import FLIPS, PARAMETER, SIGNS, YS, Program
from vffcli.representations.dense.kernel.tiles import fill_phases

# The rotations of one pass over a tile: eight vectors leave AVX2 registers for the rest.
SLOTS = 3
# The columns of the table of terms, which are rotations about strings of Z, or of X.
MASK, INDEX, LAYER = range(3)
# A slot has this in place of `LAYER`. One that is not in use has the mask 0.
PIVOT = 2

# A cosine is kept from coming nearer to 0, by less than a rounding error.
_LEAST_COSINE = 1e-16
# A smaller product of cosines is put back before the next pass, lest a tile's squares overflow.
LEAST_PRODUCT = 1e-50

# The terms of the Φ's and their scales; the slots, (passes, 3, 3), and their scales; and where each
# layer's passes end.
Layers = tuple[Integers, Reals, Integers, Reals, Integers]
# (cos φ, sin φ) for each layer and level; tan θ/2 for each slot; and for each pass, the product of
# the cosines that are missing after it.
Bound = tuple[Reals, Reals, Reals]


@kernel
def stratify(program: Program, qubits: int, angles: int) -> Layers:
    """Put each gate into the earliest layer that it can reach."""
    gates, scales, _, masks = program
    # What X and Z on each qubit become when all the CX gates still to come have passed.
    xs, zs = np.empty(qubits, np.int64), np.empty(qubits, np.int64)
    for qubit in range(qubits):
        xs[qubit] = zs[qubit] = 1 << qubit
    for gate in range(len(gates) - 1, -1, -1):
        if gates[gate, YS] == CX_ROW:
            control, target = _position(gates[gate, SIGNS]), _position(gates[gate, FLIPS])
            xs[control], zs[target] = xs[control] ^ xs[target], zs[control] ^ zs[target]
    terms = np.empty((4 * len(gates) + len(masks), 3), np.int64)
    turns = np.empty((len(gates), 3), np.int64)
    term_scales, turn_scales = np.empty(len(terms)), np.empty(len(turns))
    for term in range(len(masks)):
        terms[term, MASK], terms[term, INDEX] = _image(masks[term], zs), angles + term
        terms[term, LAYER], term_scales[term] = 0, 1.0
    count, rotations = len(masks), len(masks) & 0
    # For each qubit, the last layer with a rotation that its Z, or its X, may not pass.
    last_x, last_z = np.zeros(qubits, np.int64), np.zeros(qubits, np.int64)
    for gate in range(len(gates)):
        flips, signs, ys = gates[gate, FLIPS], gates[gate, SIGNS], gates[gate, YS]
        if ys == CX_ROW:
            control, target = _position(signs), _position(flips)
            xs[control], zs[target] = xs[control] ^ xs[target], zs[control] ^ zs[target]
            last_x[target] = max(last_x[control], last_x[target])
            last_z[control] = max(last_z[control], last_z[target])
            continue
        # Any other string is one of X between quarter turns about one or two strings of Z.
        first = flips & -flips if signs and ys != 1 else 0
        for stage in range(5):
            if stage == 2:
                mask, index, scale = flips or signs, gates[gate, PARAMETER], scales[gate]
            else:
                mask, index = first if stage & 1 else first ^ signs, -1
                scale = np.pi / 2 if (stage > 2) == (ys > 0 or stage & 1 == 1) else -np.pi / 2
            if stage == 2 and flips:
                turns[rotations, MASK], turns[rotations, INDEX] = _image(mask, xs), index
                turns[rotations, LAYER] = _place(mask, last_z, last_x, stage - 1)
                turn_scales[rotations] = scale
                rotations += 1
            elif mask and (flips or stage == 2):
                terms[count, MASK], terms[count, INDEX] = _image(mask, zs), index
                terms[count, LAYER] = _place(mask, last_x, last_z, stage & 0)
                term_scales[count] = scale
                count += terms[count, LAYER] > 0
    slots, slot_scales, ends = _fill_passes(turns[:rotations], turn_scales)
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
            product = 1.0 if abs(product) < LEAST_PRODUCT else product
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
            missing = 1.0 if abs(cosines[turn]) < LEAST_PRODUCT else cosines[turn] * cosines[turn]
    return gradient


@kernel
def _position(bits: int) -> int:
    """That of the highest bit."""
    position = 0
    while bits >> position > 1:
        position += 1
    return position


@kernel
def _image(mask: int, images: Integers) -> int:
    image = 0
    for qubit in range(len(images)):
        if mask >> qubit & 1:
            image ^= images[qubit]
    return image


@kernel
def _place(mask: int, blocking: Integers, blocked: Integers, gap: int) -> int:
    """The layer `gap` after the last that blocks a string, which then blocks the other kind."""
    layer = 0
    for qubit in range(len(blocking)):
        if mask >> qubit & 1:
            layer = max(layer, blocking[qubit] + gap)
    for qubit in range(len(blocked)):
        if mask >> qubit & 1:
            blocked[qubit] = max(blocked[qubit], layer)
    return layer


@kernel
def _fill_passes(turns: Integers, scales: Reals) -> tuple[Integers, Reals, Integers]:
    """Deal a layer's rotations round its passes: distant rows alone would share a cache set."""
    depth = 0
    heads, following = np.full(len(turns) + 1, -1), np.empty(len(turns), np.int64)
    counts = np.zeros(len(turns) + 1, np.int64)
    for rotation in range(len(turns) - 1, -1, -1):
        layer = turns[rotation, LAYER]
        following[rotation], heads[layer] = heads[layer], rotation
        counts[layer] += 1
        depth = max(depth, layer)
    slots, slot_scales = np.zeros((len(turns), SLOTS, 3), np.int64), np.zeros((len(turns), SLOTS))
    reduced, ends = np.zeros((len(turns), SLOTS), np.int64), np.zeros(depth + 1, np.int64)
    for layer in range(1, depth + 1):
        first, passes = ends[layer - 1], (counts[layer] + SLOTS - 1) // SLOTS
        rotation = heads[layer]
        for dealt in range(counts[layer]):
            # A pass takes no product of its own strings. If none will do, one is added.
            for tried in range(passes + 1):
                turn = first + ((dealt + tried) % passes if tried < passes else passes)
                slot = _admit(reduced[turn], turns[rotation, MASK])
                if slot >= 0:
                    passes += tried == passes
                    slots[turn, slot, MASK] = turns[rotation, MASK]
                    slots[turn, slot, INDEX] = turns[rotation, INDEX]
                    slot_scales[turn, slot] = scales[rotation]
                    break
            rotation = following[rotation]
        ends[layer] = first + passes
    for turn in range(ends[-1]):
        if not reduced[turn, 1]:
            # A pass takes at least two strings. The second turns by 0.
            slots[turn, 1, MASK], slots[turn, 1, INDEX] = 1 + (reduced[turn, 0] == 1), -1
            _admit(reduced[turn], slots[turn, 1, MASK])
        pivots = 0
        for slot in range(SLOTS):
            if reduced[turn, slot]:
                pivots |= 1 << _position(reduced[turn, slot])
            else:
                slots[turn, slot, INDEX] = -1
        for slot in range(SLOTS):
            slots[turn, slot, PIVOT] = pivots & -pivots
            pivots &= pivots - 1
    return slots[: ends[-1]], slot_scales[: ends[-1]], ends


@kernel
def _admit(reduced: Integers, mask: int) -> int:
    """Add a mask by Gaussian elimination, and give its slot; −1 if it has none, or depends."""
    for slot in range(SLOTS):
        if not reduced[slot]:
            reduced[slot] = mask
            return slot if mask else -1
        mask = min(mask, mask ^ reduced[slot])
    return -1
