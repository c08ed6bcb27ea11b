# Fast-forwarding one initial state only: the Neel state of a four-qubit XXZ chain.
model: {kind: heisenberg, qubits: 4, jz: 0.5}
evolution: {dt: 0.1}
initial_state: "0101"
training:
  cost: state
  target: {fidelity: 0.99, steps: 1000}
fastforward:
  steps: {stop: 1000, every: 2}
  observables: [Z0, Z1]
spectrum: {max_steps: 500}
