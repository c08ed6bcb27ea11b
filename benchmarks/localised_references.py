"""What localised chains are measured against. It imports nothing from vffcli.

H = ¼ Σ (XX + YY + Δ·ZZ) + Σ h·Z. Every result has two rows: ⟨Z_i⟩ from the Néel state, and ⟨X_i⟩
from the all-plus state.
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


def starts(sites):
    neel = np.zeros(2 ** len(sites))
    neel[sum(site % 2 << k for k, site in enumerate(sites))] = 1
    return neel, np.full(len(neel), len(neel) ** -0.5)


def magnetisations(states):
    """From two arrays with a state in each row, to the shape (2, rows, sites)."""
    neel, plus = states
    index = np.arange(neel.shape[1])
    sites = range(len(index).bit_length() - 1)
    z = [abs(neel) ** 2 @ (1 - 2 * (index >> q & 1)) for q in sites]
    x = [(plus.conj() * plus[:, index ^ 1 << q]).sum(1).real for q in sites]
    return np.transpose([z, x], (0, 2, 1))


def exact(delta, fields, sites, times):
    """Of these sites by themselves. The all-plus state is slow, and is left at NaN past t = 30."""
    matrix, (neel, plus) = hamiltonian(delta, fields[sites]), starts(sites)
    ones = np.bitwise_count(np.arange(len(neel)))
    sector = ones == ones[neel.argmax()]
    from_neel = np.zeros((len(times), len(neel)), complex)
    from_neel[:, sector] = _chebyshev(matrix[sector][:, sector], neel[sector], times)
    from_plus = np.full_like(from_neel, np.nan)
    from_plus[times <= 30] = _chebyshev(matrix, plus, times[times <= 30])
    return magnetisations([from_neel, from_plus])


def trotter(delta, fields, sites, time, steps, order):
    """Rounds of gates on even and on odd bonds. A gate takes 3 CX, and includes the fields."""
    shares = fields[sites] / np.r_[1, np.full(len(sites) - 2, 2), 1]
    bonds = [hamiltonian(delta, pair).toarray() for pair in pairwise(shares)]
    rounds = [1.0] * 2 * steps if order == 1 else [0.5, *[1.0] * (2 * steps - 1), 0.5]
    gates = {x: [expm(-1j * x * time / steps * bond) for bond in bonds] for x in set(rounds)}
    states = np.array(starts(sites), complex)
    for k, share in enumerate(rounds):
        # Moving the lowest qubits to the top brings each bond in turn to the bottom.
        low = (k + sites[0]) % 2
        states = _cycled(states, low)
        for bond in range(low, len(bonds), 2):
            states = (gates[share][bond] @ states.reshape(2, -1, 4).transpose(0, 2, 1)).reshape(
                2, -1
            )
        states = _cycled(states, (len(sites) - low) % 2)
    return magnetisations(states[:, None])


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
    """One of the two rows, with Aer's matrix product states."""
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


def _cycled(states, count):
    return states.reshape(2, -1, 2**count).transpose(0, 2, 1).reshape(2, -1)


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
