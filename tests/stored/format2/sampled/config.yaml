name: sampled
seed: 0
model:
  kind: single_qubit
  axis: [0.6, 0.0, 0.8]
evolution: {dt: 0.1, method: trotter, order: 1, substeps: 1}
ansatz: {kind: zx, entangler: zz, translation_invariant: false, effort: normal}
training:
  cost: lhst
  threshold: 0.01
  optimizer: auto
  learning_rate: 0.1
  snapshots: []
backend: {kind: aer, shots: 2000}
initial_state: '0'
fastforward:
  steps: [1, 10]
  tolerance: 0.01
  compare: [trotter]
