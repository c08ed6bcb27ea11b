"""Hamiltonians whose terms all commute, held as a list of Pauli rotations."""
