# The paper's anisotropic Heisenberg chain of three qubits.
model: {kind: heisenberg, qubits: 3, jx: 8, jy: 10, jz: 5, h: 1}
# At these couplings a first-order Trotter step is far from exp(-iH dt), so learn the exact step.
evolution: {dt: 0.1, method: exact}
training: {threshold: 1.0e-10}
initial_state: "011"
fastforward:
  steps: [1, 2, 5, 10, 20, 50, 100, 200, 500, 1000]
  observables: [Z0, X0 X1]
