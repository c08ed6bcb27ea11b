"""Product formulas."""

from vffcli.circuits.gates import Gate, Gates
from vffcli.hamiltonians.pauli import PauliSum

_SUZUKI = 1 / (4 - 4 ** (1 / 3))


def trotter_step(hamiltonian: PauliSum, dt: float, *, order: int = 1, substeps: int = 1) -> Gates:
    """One step of exp(−iH·dt) as Pauli rotations, less the global phase of H's offset.

    Order 1 applies the terms as listed, order 2 goes half a step forward and half a step back,
    and order 4 is Suzuki's five-fold product of order 2.
    """
    return _product(hamiltonian, dt / substeps, order) * substeps


def _product(hamiltonian: PauliSum, dt: float, order: int) -> Gates:
    if order == 1:
        return tuple(Gate(p.axes, p.qubits, scale=2 * c * dt) for p, c in hamiltonian.active)
    if order == 2:
        half = _product(hamiltonian, dt / 2, 1)
        return half + half[::-1]
    outer = _product(hamiltonian, _SUZUKI * dt, 2) * 2
    return outer + _product(hamiltonian, (1 - 4 * _SUZUKI) * dt, 2) + outer
