"""Pauli sums from files. The format is told from the content, never from the file's name."""

from vffcli.hamiltonians.readers.files import read_hamiltonian

__all__ = ["read_hamiltonian"]
