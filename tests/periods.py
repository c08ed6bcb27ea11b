"""Circuits that serve as periods."""

import numpy as np
from qiskit import QuantumCircuit, transpile


def kicked(
    qubits, *, seed=0, field=False, ring=False, angles=None, order=None, gates=("rzz", "rx")
):
    """A kicked Ising chain with random angles, or with `angles` = (coupling, kick) on all."""
    rng, circuit = np.random.default_rng(seed), QuantumCircuit(qubits)
    order = list(range(qubits)) if order is None else order
    couplings, kicks, fields = rng.uniform(-np.pi, np.pi, (3, qubits))
    if angles:
        couplings[:], kicks[:] = angles
    for k in range(qubits - (not ring)):
        getattr(circuit, gates[0])(couplings[k], order[k], order[(k + 1) % qubits])
    for k, qubit in enumerate(order):
        if field:
            circuit.rz(fields[k], qubit)
        getattr(circuit, gates[1])(kicks[k], qubit)
    return circuit


def rewritten(circuit, entangler="cz", level=3):
    """As a transpiler leaves it for a device."""
    basis = [entangler, "rz", "sx", "x"]
    return transpile(circuit, basis_gates=basis, optimization_level=level, seed_transpiler=1)


def trained_on(circuit, **config):
    import vffcli

    return vffcli.train(vffcli.load_config({"model": circuit, **config}))
