# An interacting Ising chain has no short circuit for all times. This one holds up to t = 4.
name: Ising chain in a mixed field
model: {kind: ising, qubits: 8, h: 1.05, hz: 0.5}
training:
  target: {until: 4, error_per_qubit: 1.0e-3}
initial_state: "00000000"
fastforward:
  observables: [Z3, Z0, X3]
