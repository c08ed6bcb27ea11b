name: formula
seed: 0
model: {kind: ising, periodic: false, qubits: 7, j: 1.0, h: 1.05, hz: 0.5}
evolution: {dt: 0.1, method: exact, order: 1, substeps: 1}
ansatz: {kind: auto, entangler: zz, translation_invariant: false, effort: normal}
training:
  cost: lhst
  target: {until: 2.0, error_per_qubit: 0.001}
  optimizer: auto
  learning_rate: 0.1
  snapshots: []
backend: {kind: exact, representation: auto}
initial_state: '0000000'
fastforward:
  times: [0.5, 2.0]
  tolerance: 0.01
  observables: [Z3]
  compare: [trotter]
  circuit: fixed
correlations:
  times: [0.0, 1.0, 2.0]
  functions:
  - name: zz
    a:
    - [Z2, 1.0]
    b:
    - [Z0, 1.0]
  thermal_states: 16
