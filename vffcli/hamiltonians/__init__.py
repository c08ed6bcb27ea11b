"""Pauli sums: the type, the built-in models and the file readers."""
