"""The label under which the journal keeps a request's counts, so that a rerun finds them again.

A rerun may land on another processor, where the last digits of every angle differ. Hashing rounded
angles would not do, since some angle always lies at the edge of a rounding interval. So a label has
two parts: a hash of all that is exact, and a few fixed random sums of the gates' entries, which
need only be close. Gates without parameters are left out of the sums. They follow from the stage's
key, and Qiskit's synthesis may write the same circuit with quite other angles.
"""

from __future__ import annotations

import hashlib
from collections.abc import Sequence

import numpy as np

from vffcli.arrays import Reals
from vffcli.devices.program import DeviceProgram

# A sum changes about as much as a typical angle does. A change of this size is too small for shots
# to see, and far larger than rounding.
_CLOSE = 1e-5
_SUMS = 4


def request_label(
    purpose: str, context: bytes, bound: Sequence[tuple[DeviceProgram, Reals]]
) -> str:
    """The label "PURPOSE counts HASH@SUMS" of a request.

    `bound` has each program with the angles of its `u` gates, of shape (rows, gates, 3). `context`
    is whatever else the counts depend on, such as the machine and the shots.
    """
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
    """Whether two labels have the same hash, and sums that differ only by rounding."""
    (name, _, sums), (other_name, _, other_sums) = first.partition("@"), second.partition("@")
    pairs = zip(sums.split(), other_sums.split(), strict=True)
    return name == other_name and all(abs(float(a) - float(b)) <= _CLOSE for a, b in pairs)
