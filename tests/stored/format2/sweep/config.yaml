model: {kind: hubbard, u: 0.1}
ansatz: {kind: layered, layers: 3, diagonal: 2}
fastforward:
  steps: [1, 10, 100]
sweep:
- model.u: [0.1, 0.2]
name: sweep
