# The 5-qubit XY chain's spectrum, from the one-ancilla circuit.
name: XY spectrum
model: {kind: xy, qubits: 5}
evolution: {dt: 0.1, method: trotter}
ansatz: {kind: layered, layers: 4, entangler: givens, diagonal: 1}
training: {threshold: 1e-8}
spectrum:
  max_steps: 500
  increment: 0.2
  backend: {kind: aer, shots: 4000}
