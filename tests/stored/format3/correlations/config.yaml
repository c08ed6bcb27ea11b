name: correlations
seed: 0
model: {kind: xy, periodic: false, qubits: 4, j: 1.0, h: 0.3}
evolution: {dt: 0.1, method: exact, order: 1, substeps: 1}
ansatz: {kind: auto, entangler: zz, translation_invariant: false, effort: normal}
training:
  cost: lhst
  threshold: 1.0e-06
  optimizer: auto
  learning_rate: 0.1
  snapshots: []
backend: {kind: exact, representation: auto}
initial_state: ground
fastforward:
  steps: [1, 10]
  tolerance: 0.01
  observables: [echo]
  compare: [trotter]
  circuit: fixed
correlations:
  times: {stop: 4.0, points: 21, start: 0.0}
  functions:
  - name: g
    green: [0, 0]
  - {name: s, structure_factor: z}
  thermal_states: 16
