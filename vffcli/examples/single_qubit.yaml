# The paper's one-qubit experiment: training from counts, then process tomography under noise.
seed: 0
model: {kind: single_qubit} # The field's axis is drawn from the seed.
evolution: {dt: 0.5, order: 4}
ansatz: {kind: zx}
backend: {kind: aer, shots: 10000}
# Training has shot noise alone. Gate and readout errors would put a floor under the measured
# cost, and a threshold under that floor cannot be confirmed.
training: {threshold: 1.0e-5}
tomography:
  steps: [1, 25, 50, 100, 150]
  backend:
    kind: aer
    shots: 10000
    noise: {kind: depolarizing, one_qubit: 0.01, two_qubit: 0.01, readout: 0.01}
