"""Pauli sums from files, whose format is told from their content."""
