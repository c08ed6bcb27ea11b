name: fermion
seed: 0
model: {kind: xy, periodic: false, qubits: 14, j: 1.0, h: 0.3}
evolution: {dt: 0.1, method: exact, order: 1, substeps: 1}
ansatz: {kind: auto, entangler: zz, translation_invariant: false, effort: normal}
training:
  cost: lhst
  threshold: 1.0e-06
  optimizer: auto
  learning_rate: 0.1
  snapshots: []
backend: {kind: exact, representation: auto}
initial_state: '00000001111111'
fastforward:
  steps: [1, 1000]
  tolerance: 0.01
  observables: [Z0, Z7]
  compare: [trotter]
