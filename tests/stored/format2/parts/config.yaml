name: parts
seed: 0
model:
  kind: pauli
  qubits: 14
  terms:
  - [X0 X1, 1.0]
  - [Z0 Z1, 0.5]
  - [Z0, 0.3]
  - [X0, 0.2]
  - [X2 X3, 1.0]
  - [Z2 Z3, 0.5]
  - [Z2, 0.3]
  - [X2, 0.2]
  - [X4 X5, 1.0]
  - [Z4 Z5, 0.5]
  - [Z4, 0.3]
  - [X4, 0.2]
  - [X6 X7, 1.0]
  - [Z6 Z7, 0.5]
  - [Z6, 0.3]
  - [X6, 0.2]
  - [X8 X9, 1.0]
  - [Z8 Z9, 0.5]
  - [Z8, 0.3]
  - [X8, 0.2]
  - [X10 X11, 1.0]
  - [Z10 Z11, 0.5]
  - [Z10, 0.3]
  - [X10, 0.2]
  - [X12 X13, 1.0]
  - [Z12 Z13, 0.5]
  - [Z12, 0.3]
  - [X12, 0.2]
  qubit_order: qiskit
evolution: {dt: 0.1, method: exact, order: 1, substeps: 1}
ansatz: {kind: auto, entangler: zz, translation_invariant: false, effort: normal}
training:
  cost: lhst
  threshold: 1.0e-06
  optimizer: auto
  learning_rate: 0.1
  snapshots: []
backend: {kind: exact, representation: auto}
initial_state: '01010101010101'
fastforward:
  steps: [1, 1000]
  tolerance: 0.01
  observables: [Z0]
  compare: [trotter]
