# The dynamical structure factor S(q, w) of an XY chain of 64 qubits, in its ground state.
model: {kind: xy, qubits: 64}
training: {threshold: 1.0e-10}
initial_state: ground
correlations:
  times: {stop: 20, points: 101}
  functions:
    - {name: s, structure_factor: Z}
