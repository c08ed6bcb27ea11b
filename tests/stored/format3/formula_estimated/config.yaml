name: formula_estimated
seed: 0
model: {kind: ising, periodic: false, qubits: 22, j: 1.0, h: 1.05, hz: 0.5}
evolution: {dt: 0.1, method: exact, order: 1, substeps: 1}
ansatz: {kind: auto, entangler: zz, translation_invariant: false, effort: normal}
training:
  cost: lhst
  target: {until: 1.0, error_per_qubit: 0.001}
  optimizer: auto
  learning_rate: 0.1
  snapshots: []
backend: {kind: exact, representation: auto}
initial_state: '0000000000000000000000'
