"""What a circuit up to a time is held against: SciPy's evolution, Qiskit's formulas and rqcopt."""

import math
from functools import cache
from itertools import product

import numpy as np
from qiskit import QuantumCircuit, transpile
from qiskit.circuit.library import PauliEvolutionGate
from qiskit.quantum_info import SparsePauliOp
from qiskit.synthesis import SuzukiTrotter
from qiskit_aer import AerSimulator
from scipy.linalg import expm
from scipy.sparse.linalg import expm_multiply

# So many amplitudes of random states give an error to about 3%.
AMPLITUDES = 4096
# rqcopt's trust-region steps, as many as its own examples take.
RQCOPT_STEPS = 200


def operator_of(hamiltonian):
    listed = [(*pauli, c) for pauli, c in hamiltonian.active]
    return SparsePauliOp.from_sparse_list(listed, hamiltonian.qubits)


class Reference:
    """A random state, evolved by SciPy. A small system is given idle qubits."""

    def __init__(self, operator):
        self.operator, self.qubits = operator, operator.num_qubits
        size = max(AMPLITUDES, 2**self.qubits)
        self.start = np.random.default_rng(7).normal(size=2 * size).view(complex)
        self.start /= np.linalg.norm(self.start)
        self._matrix, self._states = operator.to_matrix(sparse=True), {0: self.start}

    def state(self, time):
        if time not in self._states:
            before = max(known for known in self._states if known < time)
            columns = self._states[before].reshape(-1, 2**self.qubits).T
            moved = expm_multiply(-1j * (time - before) * self._matrix, columns)
            self._states[time] = moved.T.ravel()
        return self._states[time]

    def error(self, circuit, time):
        """The error per qubit of a circuit for that time, by Aer."""
        whole = QuantumCircuit(len(self.start).bit_length() - 1)
        whole.set_statevector(self.start)
        whole.compose(circuit, range(self.qubits), inplace=True)
        whole.save_statevector()
        got = AerSimulator(method="statevector").run(whole).result().get_statevector().data
        return -2 * math.log(abs(np.vdot(self.state(time), got))) / self.qubits


def best_qiskit_cx(reference, time, allowed):
    """Suzuki's orders 2 and 4, with the terms as listed or as Qiskit sorts them, at level 2."""
    best = math.inf
    for order, is_sorted in product((4, 2), (True, False)):

        @cache
        def trial(repeats, order=order, is_sorted=is_sorted):
            formula = SuzukiTrotter(order, repeats, preserve_order=not is_sorted)
            steps = formula.synthesize(PauliEvolutionGate(reference.operator, time))
            circuit = transpile(
                steps, basis_gates=["cx", "u"], optimization_level=2, seed_transpiler=1
            )
            return circuit.count_ops().get("cx", 0), reference.error(circuit, time)

        repeats = 2
        while (found := trial(repeats))[1] > allowed and found[0] < best:
            growth = min(2, (found[1] / allowed) ** (0.5 / order))
            repeats = min(math.ceil(repeats * growth), int(min(1e9, repeats * best / found[0])) + 1)
        while (found := trial(repeats))[1] <= allowed:
            best = min(best, found[0])
            if not (repeats := repeats - max(1, repeats // 30)):
                break
    return best


def rqcopt_error(bond, qubits, time, layers):
    """The error per qubit of rqcopt's brick wall on a ring, whose H has this matrix on each bond.

    As in its examples, the wall grows by two layers at a time. Each size also starts afresh from
    Strang's formula, and the better result is kept.
    """
    import rqcopt

    perms = [None if k % 2 == 0 else np.roll(range(qubits), -1) for k in range(layers)]
    pair, identity = SparsePauliOp.from_operator(bond), SparsePauliOp("I" * qubits)
    total = sum(identity.compose(pair, [q, (q + 1) % qubits]) for q in range(qubits))
    exact = expm(-1j * time * total.to_matrix())

    def optimised(gates):
        own = perms[: len(gates)]
        gates = rqcopt.optimize_brickwall_circuit(qubits, exact, gates, own, niter=RQCOPT_STEPS)[0]
        overlap = np.vdot(exact, rqcopt.brickwall_unitary(gates, qubits, own)) / len(exact)
        return -2 * math.log(abs(overlap)) / qubits, list(gates)

    best = None
    for count in range(3, layers + 1, 2):
        shares = np.array([0.5, *[1] * (count - 2), 0.5]) / (count // 2)
        starts = [[expm(-1j * time * share * bond) for share in shares]]
        starts += [[*best[1], np.eye(4), np.eye(4)]] if best else []
        best = min(map(optimised, starts), key=lambda found: found[0])
    return best[0]
