"""W as alternating layers of phases and of rotations about strings of X.

W = Φ_L·X_L ⋯ Φ_1·X_1·Φ_0·C, where each Φ is diagonal and C is the product of W's CX gates. A CX
takes strings of X to strings of X, and those of Z to those of Z, so moving it past a rotation only
changes that rotation's qubits. C·D·C† is diagonal and commutes with Φ_0, so it takes that place as
layer 0, and no CX is ever applied.

An X rotation is cos(θ/2)·(1 − i·tan(θ/2)·X). The cosines are left out, and put back with the next
layer of phases. A rotation then costs one multiply-add for each float, a fraction of what a 4×4
block does. One *pass* over a tile applies up to three rotations, which are its *members*.
"""

from __future__ import annotations

import numpy as np

from vffcli.arrays import Integers, Reals
from vffcli.jit import kernel
from vffcli.matrices.operators import CX_ROW, walsh_transform
from vffcli.representations.dense.kernel.table import FLIPS, PARAMETER, SIGNS, YS, CircuitTable
from vffcli.representations.dense.kernel.tiles import fill_phases

# The X rotations that one pass over a tile applies. Three mix eight rows, which leaves AVX2 just
# enough registers for the rest; fewer would read and write the tile more often.
PASS_WIDTH = 3
# The columns that describe a rotation about a string of Z, or of X: its qubits as bits, the index
# of its parameter or −1, and its layer.
MASK, INDEX, LAYER = range(3)
# A member of a pass has a pivot of `Code.groups` in place of `LAYER`. An unused one has the mask 0.
PIVOT = 2

# A cosine is kept from coming nearer to 0, by less than a rounding error.
_LEAST_COSINE = 1e-16
# A smaller product of cosines is put back before the next pass, lest a tile's squares overflow.
LEAST_PRODUCT = 1e-50

# The Z rotations of all the Φ's, of shape (terms, 3), and their scales; the X rotations, of shape
# (passes, PASS_WIDTH, 3), and their scales; and for each layer, the index after its last pass.
Layers = tuple[Integers, Reals, Integers, Reals, Integers]
# What `bind` works out from the parameters: (cos φ, sin φ) for each layer and basis state; tan θ/2
# for each X rotation; and for each pass, the product of the cosines that are missing after it.
LayerValues = tuple[Reals, Reals, Reals]


@kernel
def sort_into_layers(table: CircuitTable, qubits: int, angles: int) -> Layers:
    """Put each gate into the earliest layer that it can reach by commuting with those before it.

    `angles` is the number of W's parameters, after which D's begin.
    """
    gates, scales, _, masks = table
    # What X and Z on each qubit become when all the CX gates still to come have passed.
    xs, zs = np.empty(qubits, np.int64), np.empty(qubits, np.int64)
    for qubit in range(qubits):
        xs[qubit] = zs[qubit] = 1 << qubit
    for gate in range(len(gates) - 1, -1, -1):
        if gates[gate, YS] == CX_ROW:
            control, target = _position(gates[gate, SIGNS]), _position(gates[gate, FLIPS])
            xs[control], zs[target] = xs[control] ^ xs[target], zs[control] ^ zs[target]
    terms = np.empty((4 * len(gates) + len(masks), 3), np.int64)
    x_gates = np.empty((len(gates), 3), np.int64)
    term_scales, x_scales = np.empty(len(terms)), np.empty(len(x_gates))
    for term in range(len(masks)):
        terms[term, MASK], terms[term, INDEX] = _image(masks[term], zs), angles + term
        terms[term, LAYER], term_scales[term] = 0, 1.0
    # `x & 0` is a zero of the type int64. A plain 0 has a type of its own in Numba, which would
    # then compile each callee once more.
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
        # A string with Y or Z is a string of X between rotations by ±π/2 about strings of Z. Stage
        # 2 is the rotation itself, stages 0 and 1 are those before it, and 3 and 4 undo them.
        first = flips & -flips if signs and ys != 1 else 0
        for stage in range(5):
            if stage == 2:
                mask, index, scale = flips or signs, gates[gate, PARAMETER], scales[gate]
            else:
                mask, index = first if stage & 1 else first ^ signs, -1
                scale = np.pi / 2 if (stage > 2) == (ys > 0 or stage & 1 == 1) else -np.pi / 2
            if stage == 2 and flips:
                x_gates[rotations, MASK], x_gates[rotations, INDEX] = _image(mask, xs), index
                x_gates[rotations, LAYER] = _assign_layer(mask, last_z, last_x, stage - 1)
                x_scales[rotations] = scale
                rotations += 1
            elif mask and (flips or stage == 2):
                terms[count, MASK], terms[count, INDEX] = _image(mask, zs), index
                terms[count, LAYER] = _assign_layer(mask, last_x, last_z, stage & 0)
                term_scales[count] = scale
                count += terms[count, LAYER] > 0
    passes, pass_scales, ends = _fill_passes(x_gates[:rotations], x_scales)
    return terms[:count], term_scales[:count], passes, pass_scales, ends


@kernel
def bind(layers: Layers, parameters: Reals, steps: float, size: int) -> LayerValues:
    """Work out each layer's phases, and each X rotation's tangent, for these parameters."""
    terms, term_scales, passes, pass_scales, ends = layers
    coefficients, phases = np.zeros((len(ends), size)), np.empty((len(ends), size, 2))
    for term in range(len(terms)):
        index, layer = terms[term, INDEX], terms[term, LAYER]
        angle = term_scales[term] * (parameters[index] if index >= 0 else 1.0)
        coefficients[layer, terms[term, MASK]] += (angle if layer else steps * angle) / 2
    for layer in range(len(ends)):
        fill_phases(phases[layer], coefficients[layer])
    tangents, cosines = np.empty((len(passes), PASS_WIDTH)), np.empty(len(passes))
    for layer in range(1, len(ends)):
        product = 1.0
        for at in range(ends[layer - 1], ends[layer]):
            product = 1.0 if abs(product) < LEAST_PRODUCT else product
            for member in range(PASS_WIDTH):
                index = passes[at, member, INDEX]
                half = pass_scales[at, member] * (parameters[index] if index >= 0 else 1.0) / 2
                cosine = np.cos(half)
                cosine = _LEAST_COSINE if abs(cosine) < _LEAST_COSINE else cosine
                tangents[at, member] = np.sin(half) / cosine
                product *= cosine
            cosines[at] = product
    return phases, tangents, cosines


@kernel
def gradient_from_sums(
    layers: Layers, values: LayerValues, sums: Reals, steps: float, count: int
) -> Reals:
    """The gradient, with `count` entries, from the sums of a sweep.

    There is one sum for each member of each pass, and then one for each layer and basis state.
    """
    terms, term_scales, passes, pass_scales, ends = layers
    phases, _, cosines = values
    size, first = phases.shape[1], PASS_WIDTH * len(passes)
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
        for at in range(ends[layer - 1], ends[layer]):
            for member in range(PASS_WIDTH):
                if passes[at, member, INDEX] >= 0:
                    slope = sums[PASS_WIDTH * at + member] * missing
                    gradient[passes[at, member, INDEX]] += pass_scales[at, member] * slope
            missing = 1.0 if abs(cosines[at]) < LEAST_PRODUCT else cosines[at] * cosines[at]
    return gradient


@kernel
def _position(bits: int) -> int:
    """The position of the highest bit that is set."""
    position = 0
    while bits >> position > 1:
        position += 1
    return position


@kernel
def _image(mask: int, images: Integers) -> int:
    """The mask of a string after the CX gates, where `images` has that of each single qubit."""
    image = 0
    for qubit in range(len(images)):
        if mask >> qubit & 1:
            image ^= images[qubit]
    return image


@kernel
def _assign_layer(mask: int, blocking: Integers, blocked: Integers, gap: int) -> int:
    """The earliest layer for a rotation on the qubits of `mask`.

    It lies `gap` after the last layer of `blocking` on those qubits. It is entered in `blocked`,
    since rotations of the other kind, X or Z, may not move past this one.
    """
    layer = 0
    for qubit in range(len(blocking)):
        if mask >> qubit & 1:
            layer = max(layer, blocking[qubit] + gap)
    for qubit in range(len(blocked)):
        if mask >> qubit & 1:
            blocked[qubit] = max(blocked[qubit], layer)
    return layer


@kernel
def _fill_passes(x_gates: Integers, scales: Reals) -> tuple[Integers, Reals, Integers]:
    """Divide each layer's X rotations among passes; the last three arrays of `Layers`.

    They are dealt out in turn, like cards. A pass with high qubits alone would read rows that lie
    far apart, and those compete for the same sets of the cache.
    """
    depth = 0
    heads, following = np.full(len(x_gates) + 1, -1), np.empty(len(x_gates), np.int64)
    counts = np.zeros(len(x_gates) + 1, np.int64)
    for rotation in range(len(x_gates) - 1, -1, -1):
        layer = x_gates[rotation, LAYER]
        following[rotation], heads[layer] = heads[layer], rotation
        counts[layer] += 1
        depth = max(depth, layer)
    passes, pass_scales = (
        np.zeros((len(x_gates), PASS_WIDTH, 3), np.int64),
        np.zeros((len(x_gates), PASS_WIDTH)),
    )
    reduced, ends = np.zeros((len(x_gates), PASS_WIDTH), np.int64), np.zeros(depth + 1, np.int64)
    for layer in range(1, depth + 1):
        first, needed = ends[layer - 1], (counts[layer] + PASS_WIDTH - 1) // PASS_WIDTH
        rotation = heads[layer]
        for dealt in range(counts[layer]):
            # A pass takes no product of its own strings. If none will do, one is added.
            for tried in range(needed + 1):
                at = first + ((dealt + tried) % needed if tried < needed else needed)
                member = _add_independent(reduced[at], x_gates[rotation, MASK])
                if member >= 0:
                    needed += tried == needed
                    passes[at, member, MASK] = x_gates[rotation, MASK]
                    passes[at, member, INDEX] = x_gates[rotation, INDEX]
                    pass_scales[at, member] = scales[rotation]
                    break
            rotation = following[rotation]
        ends[layer] = first + needed
    for at in range(ends[-1]):
        if not reduced[at, 1]:
            # A pass takes at least two strings. The second rotates by 0.
            passes[at, 1, MASK], passes[at, 1, INDEX] = 1 + (reduced[at, 0] == 1), -1
            _add_independent(reduced[at], passes[at, 1, MASK])
        pivots = 0
        for member in range(PASS_WIDTH):
            if reduced[at, member]:
                pivots |= 1 << _position(reduced[at, member])
            else:
                passes[at, member, INDEX] = -1
        for member in range(PASS_WIDTH):
            passes[at, member, PIVOT] = pivots & -pivots
            pivots &= pivots - 1
    return passes[: ends[-1]], pass_scales[: ends[-1]], ends


@kernel
def _add_independent(reduced: Integers, mask: int) -> int:
    """Add a string of X to a pass, whose masks are `reduced` by Gaussian elimination over GF(2).

    The result is its place in the pass; or −1 if the pass is full, or the string is a product of
    those already there.
    """
    for member in range(PASS_WIDTH):
        if not reduced[member]:
            reduced[member] = mask
            return member if mask else -1
        mask = min(mask, mask ^ reduced[member])
    return -1
