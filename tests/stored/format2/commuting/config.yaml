name: commuting
seed: 0
model:
  kind: pauli
  qubits: 14
  terms:
  - [Z0 Z1, 1.0]
  - [Z1 Z2, 1.1]
  - [Z2 Z3, 1.2]
  - [Z3 Z4, 1.3]
  - [Z4 Z5, 1.4]
  - [Z5 Z6, 1.5]
  - [Z6 Z7, 1.6]
  - [Z7 Z8, 1.7]
  - [Z8 Z9, 1.8]
  - [Z9 Z10, 1.9]
  - [Z10 Z11, 2.0]
  - [Z11 Z12, 2.1]
  - [Z12 Z13, 2.2]
  - [Z0 Z13, 2.3]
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
initial_state: ++++++++++++++
fastforward:
  steps: [1, 1000]
  tolerance: 0.01
  observables: [X0]
  compare: [trotter]
