# A sweep that switches on the Hubbard interaction, each point starting from the last.
model: {kind: hubbard, tau: 1}
evolution: {dt: 0.1, method: trotter}
ansatz: {kind: layered, layers: 3, diagonal: 2}
training: {threshold: 1.0e-6}
fastforward:
  steps: [1, 2, 5, 10, 20, 50, 100, 200, 500, 1000]
sweep:
  - model.u: [0, 0.02, 0.04, 0.06, 0.08, 0.1]
