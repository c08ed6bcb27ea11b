# A strongly disordered Heisenberg chain of 100 qubits, followed approximately from the Néel state.
model:
  kind: heisenberg
  qubits: 100
  jx: 0.25
  jy: 0.25
  jz: 0.25
  h: {uniform: [-8, 8]}
ansatz: {max_cx: 3000}
# No shallow circuit is exact here, so the threshold is loose. Judge the circuit by its horizon.
training: {threshold: 1.0e-3}
initial_state: neel
fastforward:
  steps: {stop: 1000, every: 20}
