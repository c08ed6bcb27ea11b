# A quench of an Ising ring of 32 spins across its critical field, with the Loschmidt echo.
model: {kind: ising, qubits: 32, h: 0.5, periodic: true}
training: {threshold: 1.0e-10}
initial_state: {eigenstate: 0, of: {h: 1.7}} # The ground state before the field drops.
fastforward:
  times: {stop: 6, points: 121}
  observables: [X16, Z15 Z16, echo]
  compare: []
