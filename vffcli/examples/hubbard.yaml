# The two-qubit Hubbard model of the VFF paper.
model: {kind: hubbard, tau: 1, u: 0.1}
evolution: {dt: 0.1}
training: {threshold: 1.0e-10}
initial_state: "00"
fastforward:
  steps: {stop: 1000, every: 2}
  observables: [Z0, Z0 Z1]
spectrum: {max_steps: 1000}
