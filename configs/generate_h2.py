"""Compute the two bundled examples of H₂: `python -m configs.generate_h2` writes them.

In a minimal basis, symmetry alone fixes the two molecular orbitals, and every integral over
s-type Gaussians has a closed form. Units are atomic.
"""

import itertools
from pathlib import Path

import numpy as np
from qiskit.quantum_info import SparsePauliOp
from scipy.special import hyp1f1

BOND_ANGSTROM = 0.7414
BOHR_ANGSTROM = 0.529177210903
# STO-3G for hydrogen: Hehre, Stewart and Pople, J. Chem. Phys. 51, 2657 (1969).
EXPONENTS = np.array([3.42525091, 0.62391373, 0.16885540])
CONTRACTION = np.array([0.15432897, 0.53532814, 0.44463454])

TEMPLATE = """\
# The hydrogen molecule (STO-3G, {bond} angstrom, Jordan-Wigner), in hartree.
# Qubits 0 and 1 are the bonding orbital's two spins; 2 and 3 are the antibonding orbital's.
model:
  kind: pauli
  terms:
{terms}
evolution: {{dt: 0.1}}
training: {{threshold: 1.0e-10}}
initial_state: "0011" # Hartree-Fock
fastforward:
  steps: {{stop: 1000, every: 2}}
  observables: [Z0, Z2]
spectrum: {{max_steps: 2000, increment: 1}}
"""
TWO_QUBIT_TEMPLATE = """\
# The hydrogen molecule on two qubits, to train a gate for phase estimation.
# STO-3G at {bond} angstrom, in hartree. Each qubit stands for the electron of one spin,
# and is 0 in the bonding orbital and 1 in the antibonding one.
model:
  kind: pauli
  terms:
{terms}
training: {{threshold: 1.0e-12}}
initial_state: "00" # Hartree-Fock
"""
# The four-qubit states with one electron of each spin, in the order of the two-qubit states.
ONE_OF_EACH_SPIN = [0b0011, 0b0110, 0b1001, 0b1100]


def example_configs() -> dict[str, str]:
    """The text of each example, by its name."""
    whole = qubit_hamiltonian(BOND_ANGSTROM / BOHR_ANGSTROM)
    block = whole.to_matrix()[np.ix_(ONE_OF_EACH_SPIN, ONE_OF_EACH_SPIN)]
    reduced = SparsePauliOp.from_operator(block, atol=1e-12)
    return {
        "h2": TEMPLATE.format(bond=BOND_ANGSTROM, terms=_rows(whole)),
        "phase_estimation": TWO_QUBIT_TEMPLATE.format(bond=BOND_ANGSTROM, terms=_rows(reduced)),
    }


def _rows(hamiltonian: SparsePauliOp) -> str:
    terms = [
        (" ".join(f"{a}{q}" for a, q in zip(axes, qubits, strict=True)) or "I", value.real)
        for axes, qubits, value in sorted(
            hamiltonian.to_sparse_list(), key=lambda term: (len(term[1]), term[1], term[0])
        )
    ]
    return "\n".join(f"    - [{label}, {value:.10f}]" for label, value in terms)


def qubit_hamiltonian(bond: float) -> SparsePauliOp:
    """H = 1/R + Σ h_pq a†_p a_q + ½ Σ (pq|rs) a†_p a†_r a_s a_q, with spin σ of p on 2p + σ."""
    one_body, two_body = orbital_integrals(bond)
    a = [[_annihilator(2 * orbital + spin) for spin in (0, 1)] for orbital in (0, 1)]
    matrix = np.eye(16) / bond
    for p, q, spin in itertools.product((0, 1), repeat=3):
        matrix += one_body[p, q] * a[p][spin].T @ a[q][spin]
    for p, q, r, s, spin, other in itertools.product((0, 1), repeat=6):
        created = a[p][spin].T @ a[r][other].T
        matrix += two_body[p, q, r, s] / 2 * created @ a[s][other] @ a[q][spin]
    return SparsePauliOp.from_operator(matrix, atol=1e-12)


def orbital_integrals(bond: float) -> tuple[np.ndarray, np.ndarray]:
    """h_pq and (pq|rs) over the bonding and antibonding orbitals."""
    nuclei = np.array([0.0, bond])
    alpha, z = np.tile(EXPONENTS, 2), np.repeat(nuclei, 3)

    # The product of two Gaussians is one Gaussian, with this exponent, centre and height.
    exponent = np.add.outer(alpha, alpha)
    centre = np.add.outer(alpha * z, alpha * z) / exponent
    reduced = np.outer(alpha, alpha) / exponent
    decay = reduced * np.subtract.outer(z, z) ** 2
    height = np.exp(-decay)

    overlap = (np.pi / exponent) ** 1.5 * height
    core = reduced * (3 - 2 * decay) * overlap
    for nucleus in nuclei:
        core -= 2 * np.pi / exponent * height * _boys(exponent * (centre - nucleus) ** 2)
    total, product = np.add.outer(exponent, exponent), np.multiply.outer(exponent, exponent)
    repulsion = 2 * np.pi**2.5 / (product * np.sqrt(total)) * np.multiply.outer(height, height)
    repulsion *= _boys(product / total * np.subtract.outer(centre, centre) ** 2)

    atomic = CONTRACTION * (2 * EXPONENTS / np.pi) ** 0.75
    c = np.kron([[1, 1], [1, -1]], atomic)
    c /= np.sqrt(np.diag(c @ overlap @ c.T))[:, None]
    return c @ core @ c.T, np.einsum("pa,qb,rc,sd,abcd->pqrs", c, c, c, c, repulsion)


def _boys(x: np.ndarray) -> np.ndarray:
    """F₀(x) = ∫₀¹ exp(−x t²) dt."""
    return hyp1f1(0.5, 1.5, -x)


def _annihilator(qubit: int) -> np.ndarray:
    """Z_0 … Z_(q−1) (X_q + iY_q) / 2, which is a real matrix."""
    string, qubits = "Z" * qubit, range(qubit + 1)
    terms = [(string + "X", qubits, 0.5), (string + "Y", qubits, 0.5j)]
    return SparsePauliOp.from_sparse_list(terms, num_qubits=4).to_matrix().real


if __name__ == "__main__":
    for name, text in example_configs().items():
        (Path(__file__).parents[1] / f"vffcli/examples/{name}.yaml").write_text(text, "utf-8")
