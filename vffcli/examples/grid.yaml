# A grid of independent runs over fields and seeds, for --workers or a cluster.
model: {kind: ising, qubits: 3}
training: {threshold: 1.0e-8}
fastforward:
  steps: [1, 10, 100, 1000]
grid:
  model.h: [0.5, 1, 1.5]
  seed: [0, 1]
