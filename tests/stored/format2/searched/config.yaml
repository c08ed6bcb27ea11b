name: searched
seed: 0
model: {kind: heisenberg, periodic: false, qubits: 3, jx: 1.0, jy: 1.0, jz: 0.5, h: 0.3}
evolution: {dt: 0.1, method: exact, order: 1, substeps: 1}
ansatz: {kind: auto, entangler: zz, translation_invariant: false, effort: normal}
training:
  cost: lhst
  threshold: 1.0e-06
  optimizer: auto
  learning_rate: 0.1
  snapshots: []
backend: {kind: exact, representation: auto}
initial_state: '010'
fastforward:
  times: [0.25, 1.0, 10.0]
  tolerance: 0.01
  compare: [trotter]
