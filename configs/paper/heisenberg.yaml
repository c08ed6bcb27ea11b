# The 3-qubit Heisenberg chain in three legs: Ising, then XXZ, then XYZ.
name: Heisenberg sweep
model: {kind: heisenberg, qubits: 3, jx: 0, jy: 0, h: 1}
evolution: {dt: 0.1, method: trotter}
ansatz: {kind: layered, layers: 10, entangler: cx, diagonal: 2}
training: {threshold: 1e-6}
fastforward:
  steps: {stop: 1000, every: 2}
  tolerance: 1e-2
sweep:
  - {model.jz: [1, 2, 3, 4, 5]}
  - {model.jx: [0, 2, 4, 6, 8], model.jy: [0, 2, 4, 6, 8]}
  - {model.jy: [0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10]}
