"""What localised chains are measured against. It imports nothing from vffcli.

H = ¼ Σ (XX + YY + Δ·ZZ) + Σ h·Z. The `axis` Z stands for ⟨Z_i⟩ from the Néel state, and X for
⟨X_i⟩ from the all-plus state.
"""

from functools import cache
from itertools import pairwise

import numpy as np
from qiskit import QuantumCircuit
from qiskit.quantum_info import Pauli, SparsePauliOp
from qiskit_aer import AerSimulator
from scipy.linalg import expm
from scipy.special import jv

WIDTH = 12
TRUNCATION = 1e-7


def hamiltonian(delta, fields):
    n = len(fields)
    couplings = {"XX": 0.25, "YY": 0.25, "ZZ": delta / 4}
    terms = [(axes, bond, c) for bond in pairwise(range(n)) for axes, c in couplings.items()]
    terms += [("Z", [site], field) for site, field in enumerate(fields)]
    matrix = SparsePauliOp.from_sparse_list(terms, n).to_matrix(sparse=True).real
    matrix.eliminate_zeros()
    return matrix


def start(sites, axis):
    states = np.arange(2 ** len(sites))
    neel = sum(site % 2 << k for k, site in enumerate(sites))
    return 1.0 * (states == neel) if axis == "Z" else np.full(len(states), len(states) ** -0.5)


def magnetisations(states, axis):
    """With a row for each of the states, and a column for each site."""
    index = np.arange(states.shape[1])
    sites = range(len(index).bit_length() - 1)
    if axis == "Z":
        return np.transpose([abs(states) ** 2 @ (1 - 2 * (index >> q & 1)) for q in sites])
    return np.transpose([(states.conj() * states[:, index ^ 1 << q]).sum(1).real for q in sites])


def exact(delta, fields, sites, axis, times):
    """Of these sites by themselves."""
    matrix, state = hamiltonian(delta, fields[sites]), start(sites, axis)
    ones = np.bitwise_count(np.arange(len(state)))
    reached = np.isin(ones, ones[state != 0])
    states = np.zeros((len(times), len(state)), complex)
    states[:, reached] = _chebyshev(matrix[reached][:, reached], state[reached], times)
    return magnetisations(states, axis)


def trotter(delta, fields, sites, axis, time, steps, order):
    """Rounds of gates on even and on odd bonds. A gate takes 3 CX, and includes the fields."""
    shares = fields[sites] / np.r_[1, np.full(len(sites) - 2, 2), 1]
    coupling = hamiltonian(delta, (0, 0)).toarray()
    bonds = [coupling + np.diag([a + b, b - a, a - b, -a - b]) for a, b in pairwise(shares)]
    rounds = [1.0] * 2 * steps if order == 1 else [0.5, *[1.0] * (2 * steps - 1), 0.5]
    gates = {x: [expm(-1j * x * time / steps * bond) for bond in bonds] for x in set(rounds)}
    state = start(sites, axis)
    for k, share in enumerate(rounds):
        # Moving the lowest qubits to the top brings each bond in turn to the bottom.
        low = (k + sites[0]) % 2
        state = state.reshape(-1, 2**low).T
        for bond in range(low, len(bonds), 2):
            state = gates[share][bond] @ state.reshape(-1, 4).T
        state = state.reshape(-1, 2 ** ((len(sites) - low) % 2)).T
    return magnetisations(state.reshape(1, -1), axis)


def by_windows(evolve, qubits, pairs=None):
    """Each pair of sites from the `WIDTH` sites around it. `evolve` takes a list of sites."""
    found, columns = {}, []
    for pair in range(0, qubits, 2) if pairs is None else pairs:
        first = min(max(pair + 1 - WIDTH // 2, 0), qubits - WIDTH)
        if first not in found:
            found[first] = evolve(list(range(first, first + WIDTH)))
        columns.append(found[first][..., pair - first : pair - first + 2])
    return np.concatenate(columns, axis=-1)


def simulated(circuit, axis):
    """With Aer's matrix product states."""
    n = circuit.num_qubits
    whole = QuantumCircuit(n)
    whole.x(range(1, n, 2)) if axis == "Z" else whole.h(range(n))
    whole.compose(circuit, inplace=True)
    for q in range(n):
        whole.save_expectation_value(Pauli(axis), [q], label=str(q))
    options = {"matrix_product_state_truncation_threshold": TRUNCATION, "max_parallel_threads": 1}
    data = (
        AerSimulator(method="matrix_product_state", **options).run(whole, shots=1).result().data()
    )
    return np.array([data[str(q)] for q in range(n)])


@cache
def _coefficients(norm, times):
    """Of the Chebyshev series: the real parts for each time, then the imaginary parts."""
    orders = np.arange(int(norm * max(times) + 8 * (norm * max(times)) ** (1 / 3) + 20))
    weights = jv(orders, norm * np.array(times)[:, None]) * (-1j) ** (orders % 4)
    return np.vstack([weights.real, weights.imag]) * np.where(orders, 2, 1)


def _chebyshev(matrix, state, times):
    """exp(−iHt)·ψ for a real H and ψ, with a row for each time."""
    norm = 4 * np.ceil(abs(matrix).sum(1).max() / 4)
    weights, doubled = _coefficients(norm, tuple(times)), 2 / norm * matrix
    orders = np.arange(weights.shape[1])
    total, before, now = 0, doubled @ state / 2, state
    for chunk in np.array_split(orders, 1 + len(orders) // 32):
        block = np.empty((len(chunk), len(state)))
        for row in block:
            row[:], before, now = now, now, doubled @ now - before
        total += weights[:, chunk] @ block
    return total[: len(times)] + 1j * total[len(times) :]
