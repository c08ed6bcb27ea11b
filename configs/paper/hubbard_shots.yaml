# The two-qubit Hubbard model, each u starting from the one before, trained from 10⁶ shots a circuit.
name: Hubbard sweep from shots
model: {kind: hubbard, tau: 1}
evolution: {dt: 0.1, method: trotter}
ansatz: {kind: layered, layers: 3, entangler: cx, diagonal: 2}
training:
  threshold: 1e-6
  backend: {kind: aer, shots: 1e6}
fastforward:
  steps: {stop: 1000, every: 2}
  tolerance: 1e-2
sweep:
  - {model.u: [0, 0.01, 0.02, 0.03, 0.04, 0.05, 0.06, 0.07, 0.08, 0.09, 0.1]}
