import io

import numpy as np
from qiskit.quantum_info import SparsePauliOp

from vffcli.hamiltonians.readers import read_hamiltonian


def read(folder, content, **options):
    path = folder / "terms.txt"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_hamiltonian(path, **options)


def saved(*arrays, **named):
    """The bytes of a .npy file, or of a .npz file if the arrays have names."""
    stream = io.BytesIO()
    np.savez(stream, **named) if named else np.save(stream, *arrays)
    return stream.getvalue()


def matrix(hamiltonian):
    terms = [(*pauli, c) for pauli, c in hamiltonian.terms]
    return SparsePauliOp.from_sparse_list(terms, hamiltonian.qubits).to_matrix()
