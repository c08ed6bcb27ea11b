name: local
seed: 0
model:
  kind: heisenberg
  periodic: false
  qubits: 14
  jx: 0.25
  jy: 0.25
  jz: 0.25
  h: [7.1, -5.2, 1.3, -9.4, 4.6, -2.5, 8.8, -6.9, 0.4, 6.2, -3.7, 9.6, -8.3, 2.9]
evolution: {dt: 0.1, method: exact, order: 1, substeps: 1}
ansatz: {kind: auto, entangler: zz, translation_invariant: false, effort: normal}
training:
  cost: lhst
  threshold: 0.01
  optimizer: auto
  learning_rate: 0.1
  snapshots: []
backend: {kind: exact, representation: auto}
initial_state: '01010101010101'
fastforward:
  steps: [1, 10]
  tolerance: 0.01
  observables: [Z3]
  compare: [trotter]
