"""Hamiltonians made of parts that commute, each solved by another representation."""
