name: sweep
seed: 0
model: {kind: hubbard, tau: 1.0, u: 0.2}
evolution: {dt: 0.1, method: exact, order: 1, substeps: 1}
ansatz: {kind: layered, layers: 3, entangler: zz, translation_invariant: false, diagonal: 2, effort: normal}
training:
  cost: lhst
  threshold: 1.0e-06
  optimizer: auto
  learning_rate: 0.1
  warm_start: warm_start
  snapshots: []
backend: {kind: exact, representation: auto}
initial_state: '00'
fastforward:
  steps: [1, 10, 100]
  tolerance: 0.01
  compare: [trotter]
