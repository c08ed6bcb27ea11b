model: {kind: hubbard, u: 0.1}
ansatz: {kind: layered, layers: 3, diagonal: 2}
fastforward:
  steps: [1, 10, 100]
grid:
  seed: [0, 1]
name: grid
