# The paper's hardware experiment on a simulated noisy qubit, with process tomography.
seed: 0
model: {kind: single_qubit} # The field's axis is drawn from the seed.
evolution: {dt: 0.5}
ansatz: {kind: zx}
backend:
  kind: aer
  shots: 10000
  noise: {kind: depolarizing, one_qubit: 0.01, two_qubit: 0.01, readout: 0.01}
# Noise keeps the measured cost above a floor. Under the floor, a threshold cannot be confirmed:
# training then goes as far as it can, and exits with 3.
training: {threshold: 1.0e-3}
tomography: {steps: [1, 25, 50, 100, 150]}
