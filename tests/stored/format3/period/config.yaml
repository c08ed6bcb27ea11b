name: period
seed: 0
model:
  kind: circuit
  qubits: 2
  gates:
  - - rzz
    - [0, 1]
    - [1.3]
  - - rx
    - [0]
    - [2.9]
  - - ry
    - [1]
    - [1.0]
evolution: {dt: 1.0, method: floquet, order: 1, substeps: 1}
ansatz: {kind: auto, entangler: zz, translation_invariant: false, effort: normal}
training:
  cost: lhst
  threshold: 1.0e-10
  optimizer: auto
  learning_rate: 0.1
  snapshots: []
backend: {kind: exact, representation: auto}
initial_state: '00'
fastforward:
  steps: [1, 1000]
  tolerance: 0.01
  compare: [trotter]
  circuit: fixed
spectrum: {max_steps: 100.0, increment: 1.0}
