# The hardware experiment on a simulated device: one random qubit, trained four times under noise,
# then process tomography. The axis is the one that seed 0 draws.
name: One noisy qubit
model: {kind: single_qubit, axis: [0.701583, 0.52545, -0.481335]}
evolution: {dt: 0.5, method: trotter}
ansatz: {kind: zx}
backend:
  kind: aer
  shots: 1e4
  # Rates at which Trotter decays, and the measured cost settles, about as on the paper's device.
  noise: {kind: depolarizing, one_qubit: 0.029, two_qubit: 0.01, readout: 0.005}
training:
  threshold: 1e-4 # Far under the noise floor, so training ends at its plateau, with exit code 3.
tomography:
  steps: {start: 1, stop: 150}
  tolerance: 0.3
grid: {seed: [0, 1, 2, 3]}
