# One excitation hopping along the paper's XY chain of five qubits.
model: {kind: xy, qubits: 5}
evolution: {dt: 0.1}
training: {threshold: 1.0e-10}
initial_state: "00001"
fastforward:
  steps: {stop: 1000, every: 2}
  observables: [Z0, Z4]
spectrum: {max_steps: 500}
