"""Small localised chains of several kinds, as problems."""

import numpy as np

from vffcli.config.loading import problem_from

LOCAL = {"kind": "exact", "representation": "local"}


def heisenberg(qubits, disorder=8):
    couplings = dict.fromkeys(("jx", "jy", "jz"), 0.25)
    h = {"uniform": [-disorder, disorder]}
    return {"kind": "heisenberg", "qubits": qubits, **couplings, "h": h}


def mixed_field_ising(qubits):
    return {"kind": "ising", "qubits": qubits, "j": 0.5, "h": {"uniform": [-8, 8]}, "hz": 0.5}


def gradient(qubits):
    return heisenberg(qubits) | {"h": [2.0 * site for site in range(qubits)]}


def anything(qubits):
    """Strong fields in random directions, and weak terms of every kind on up to three sites."""
    rng = np.random.default_rng(qubits)
    terms = [[f"{axis}{q}", rng.normal(0, 4)] for q in range(qubits) for axis in "XYZ"]
    for q in range(qubits - 2):
        a, b, c, d = rng.choice(list("XYZ"), 4)
        terms += [[f"{a}{q} {b}{q + 1}", 0.3], [f"{c}{q} {d}{q + 2}", 0.1]]
    return {"kind": "pauli", "terms": [[label, float(c)] for label, c in terms]}


MODELS = (heisenberg, mixed_field_ising, gradient, anything)


def problem(model, **sections):
    return problem_from({"model": model, "backend": LOCAL, **sections})
