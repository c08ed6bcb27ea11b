"""The layered W in JAX, with each entangler in the fastest form that we know.

One-qubit gates are fused into Kronecker factors of a few qubits. A layer of ZZ gates is one
diagonal, and so is one of XX gates, between Hadamard gates that join those factors. A layer of CX
gates is one permutation of rows, and Givens gates are fused two at a time.
"""

from functools import partial, reduce

import jax
import jax.numpy as jnp
import numpy as np

from vffcli.matrices.operators import walsh_signs

_HADAMARD = np.array([[1, 1], [1, -1]]) / np.sqrt(2)


def factors_of_w(case, theta, layers):
    """Functions of a matrix, in the order in which they act."""
    n, entangler = case.shape.qubits, case.entangler
    bonds = [gate.qubits for gate in case.shape.eigenbasis if len(gate.qubits) == 2][: n - 1]
    closing = n if entangler == "givens" else 3 * n
    table, last = theta[:-closing].reshape(layers, -1), theta[-closing:]
    if entangler == "givens":
        return _givens_layers(table, last, bonds, n)

    rows, zeros = [table[:, k * n : k * n + n] for k in range(3)], jnp.zeros((layers, n))
    euler = {"zz": [*rows[:2], zeros], "xx": [zeros, *rows[:2]], "cx": rows}[entangler]
    turns = _rotations(*map(jnp.vstack, zip(euler, last.reshape(3, n), strict=True)))
    if entangler == "xx":
        same, hadamards = np.eye(2)[None], np.tile(_HADAMARD, (layers, 1, 1))
        after, before = np.vstack([hadamards, same]), np.vstack([same, hadamards])
        turns = after[:, None] @ turns @ before[:, None]
    groups = np.array_split(np.arange(n), -(-n // (3 if n < 7 else 4)))
    fused = [(group[0], _kronecker([turns[:, q] for q in group])) for group in groups]
    if entangler == "cx":
        moved = reduce(lambda k, bond: k ^ (k >> bond[0] & 1) << bond[1], bonds, np.arange(1 << n))
        entanglers = [partial(_permute, moved)] * layers
    else:
        phases = jnp.exp(-0.5j * rows[2] @ walsh_signs(bonds, n))
        entanglers = [partial(_shift, row) for row in phases]
    factors = []
    for k in range(layers + 1):
        factors += [partial(_multiply, low, stack[k]) for low, stack in fused]
        factors += entanglers[k : k + 1]
    return factors


def _givens_layers(table, last, bonds, n):
    signs = walsh_signs([(q,) for q in range(n)], n)
    phases = jnp.exp(-0.5j * jnp.vstack([table[:, :n], last]) @ signs)
    cosine, sine = (f(table[:, n:, None, None] / 2) for f in (jnp.cos, jnp.sin))
    inner, turn = np.diag([0, 1, 1, 0]), np.diag([0, 1, 0], -1) - np.diag([0, 1, 0], 1)
    gates = (np.eye(4) - inner + cosine * inner + sine * turn).astype(complex)
    rounds = [range(n // 2), range(n // 2, n - 1)]
    pairs = [own[k : k + 2] for own in rounds for k in range(0, len(own), 2)]
    fused = [(bonds[pair[0]][0], _kronecker([gates[:, b] for b in pair])) for pair in pairs]
    factors = [partial(_shift, phases[0])]
    for k in range(len(table)):
        factors += [partial(_multiply, low, stack[k]) for low, stack in fused]
        factors.append(partial(_shift, phases[k + 1]))
    return factors


def _rotations(z, x, last_z):
    """Rz·Rx·Rz for each layer and qubit."""
    before, after = (jnp.exp(0.5j * angle[..., None] * np.array([-1, 1])) for angle in (z, last_z))
    cosine, sine = jnp.cos(x / 2)[..., None, None], jnp.sin(x / 2)[..., None, None]
    turns = cosine * np.eye(2) - 1j * sine * np.eye(2)[::-1]
    return after[..., :, None] * turns * before[..., None, :]


def _kronecker(stacks):
    return reduce(jax.vmap(jnp.kron), stacks[::-1])


def _multiply(low, factor, matrix):
    return (factor @ matrix.reshape(-1, len(factor), len(matrix) << low)).reshape(matrix.shape)


def _shift(phases, matrix):
    return phases[:, None] * matrix


def _permute(moved, matrix):
    """JAX's own derivative of a gather is a scatter, which is slower than a second gather."""
    there, back = np.argsort(moved), moved
    gather = jax.custom_vjp(lambda rows: rows[there])
    gather.defvjp(lambda rows: (rows[there], None), lambda _, slope: (slope[back],))
    return gather(matrix)
