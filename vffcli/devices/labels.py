"""The name under which the journal keeps a request, and knows it again on another processor.

There the last digits of every angle differ, so no rounding of them can be hashed. A label has a
hash of what is exact, and a few sums of the parameters' rotations, which need only be close.
Constant angles are left out: they follow from the stage's key, and Qiskit's synthesis may write
the same circuit with quite other ones.
"""

from __future__ import annotations

import hashlib
from collections.abc import Sequence

import numpy as np

from vffcli.arrays import Reals
from vffcli.devices.program import DeviceProgram

# A sum moves about as far as a typical angle. Shots can't see this much, and rounding is far less.
_CLOSE = 1e-5
_SUMS = 4


def request_label(
    purpose: str, context: bytes, bound: Sequence[tuple[DeviceProgram, Reals]]
) -> str:
    """For programs with the angles of their `u` gates, each of shape (rows, gates, 3)."""
    digest, free = hashlib.sha256(context), [np.zeros((0, 3))]
    for program, angles in bound:
        digest.update(program.digest + repr((program.tally, len(angles))).encode())
        free.append(angles[:, (program.parameters >= 0).any(axis=1)].reshape(-1, 3))
    theta, phi, lam = np.concatenate(free).T
    # Euler angles jump where a gate does not. These products of its entries fix it up to a phase.
    top = np.cos(theta / 2) * np.exp(-0.5j * (phi + lam))
    bottom = np.sin(theta / 2) * np.exp(0.5j * (phi - lam))
    products = np.concatenate([top * top, top * bottom, bottom * bottom]).view(float)
    weights = np.random.default_rng(0).uniform(-1, 1, (_SUMS, len(products)))
    sums = weights @ products / np.sqrt(max(1, len(theta)))
    return f"{purpose} counts {digest.hexdigest()[:32]}@{' '.join(f'{s:.9f}' for s in sums)}"


def are_same_request(first: str, second: str) -> bool:
    (name, _, sums), (other_name, _, other_sums) = first.partition("@"), second.partition("@")
    pairs = zip(sums.split(), other_sums.split(), strict=True)
    return name == other_name and all(abs(float(a) - float(b)) <= _CLOSE for a, b in pairs)
