# The Green's function of a two-site Anderson model, by Hadamard tests on a simulated device.
# Qubits 0 and 1 are the impurity and the bath for spin up; 2 and 3 are those for spin down.
# H = U (n0 - 1/2)(n2 - 1/2) + V (c0+ c1 + c2+ c3 + h.c.), with U = 4 and V = 0.745.
model:
  kind: pauli
  terms:
    - [Z0 Z2, 1.0] # U/4
    - [X0 X1, 0.3725] # V/2
    - [Y0 Y1, 0.3725]
    - [X2 X3, 0.3725]
    - [Y2 Y3, 0.3725]
training: {threshold: 1.0e-10}
initial_state: ground
correlations:
  times: {stop: 30, points: 101}
  functions:
    - {name: g, green: [0, 0]}
  backend: {kind: aer, device: fake_manila, shots: 4000, mitigation: auto}
