"""One period of a driven system, as the ordered Pauli rotations that every route works with."""
