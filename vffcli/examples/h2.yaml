# The hydrogen molecule (STO-3G, 0.7414 angstrom, Jordan-Wigner), in hartree.
# Qubits 0 and 1 are the bonding orbital's two spins; 2 and 3 are the antibonding orbital's.
model:
  kind: pauli
  terms:
    - [I, -0.0988639694]
    - [Z0, 0.1711977490]
    - [Z1, 0.1711977490]
    - [Z2, -0.2227859304]
    - [Z3, -0.2227859304]
    - [Z0 Z1, 0.1686221916]
    - [Z0 Z2, 0.1205448221]
    - [Z0 Z3, 0.1658670241]
    - [Z1 Z2, 0.1658670241]
    - [Z1 Z3, 0.1205448221]
    - [Z2 Z3, 0.1743484419]
    - [X0 X1 Y2 Y3, -0.0453222021]
    - [X0 Y1 Y2 X3, 0.0453222021]
    - [Y0 X1 X2 Y3, 0.0453222021]
    - [Y0 Y1 X2 X3, -0.0453222021]
evolution: {dt: 0.1}
training: {threshold: 1.0e-10}
initial_state: "0011" # Hartree-Fock
fastforward:
  steps: {stop: 1000, every: 2}
  observables: [Z0, Z2]
spectrum: {max_steps: 2000, increment: 1}
