"""State vectors and d×d matrices of Pauli sums and circuits, where d = 2ⁿ."""
