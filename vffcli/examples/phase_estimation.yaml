# The hydrogen molecule on two qubits, to train a gate for phase estimation.
# STO-3G at 0.7414 angstrom, in hartree. Each qubit stands for the electron of one spin,
# and is 0 in the bonding orbital and 1 in the antibonding one.
model:
  kind: pauli
  terms:
    - [I, -0.3399536135]
    - [Z0, -0.3939836794]
    - [Z1, -0.3939836794]
    - [Y0 Y1, -0.1812888082]
    - [Z0 Z1, 0.0112365852]
training: {threshold: 1.0e-12}
initial_state: "00" # Hartree-Fock
