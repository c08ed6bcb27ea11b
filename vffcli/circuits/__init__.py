"""Circuits as lists of gates: the trained ones, Trotter steps, and their synthesis and export.

There are two kinds of gate. A `Gate` is a Pauli rotation or a CX, whose angle may be a parameter;
training works with these. `lowering` rewrites them in CX and one-qubit rotations. A `Native` gate
is Qiskit's `u`, `cx` or `rz`; these are counted, run and exported.
"""
