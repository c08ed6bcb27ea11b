# The race of xy.yaml at the step that the paper seems to have used. docs/paper.md has the estimate.
name: XY chain on trapped ions, dt = 0.3
model: {kind: xy, qubits: 5}
evolution: {dt: 0.3}
ansatz: {kind: layered, layers: 3, entangler: givens, diagonal: 1}
training:
  optimizer: gd
  learning_rate: 3
  threshold: 1e-8
  max_iterations: 30000
  snapshots: [4e-2, 1e-2, 1e-3, 1e-4, 1e-5]
initial_state: random
fastforward:
  steps: [1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 12, 14, 16, 18, 20, 23, 26, 30, 35, 40, 45, 50, 60, 70, 80,
          90, 100, 120, 140, 170, 200, 250, 300, 400, 500, 600, 800, 1000, 1400, 2000, 3000, 4000,
          6000, 8000, 10000, 14000, 20000, 30000]
  tolerance: 0.2
  observables: [Z0]
  compare: [trotter, qaqc]
  backend:
    kind: aer
    noise: {kind: trapped_ion, scale: 0.2}
