# An interacting chain of three spins: VFF races Trotter steps on a noisy simulator.
name: XXZ chain under noise
model: {kind: heisenberg, qubits: 3, jx: 1, jy: 1, jz: 0.5, h: 0.3}
evolution: {dt: 0.1}
ansatz: {effort: quick}
training: {threshold: 1.0e-10}
initial_state: neel
fastforward:
  times: {stop: 6, points: 61}
  tolerance: 0.2
  observables: [Z1]
  backend:
    kind: aer
    shots: 2000
    noise: {kind: depolarizing, one_qubit: 0.0005, two_qubit: 0.005, readout: 0.01}
    # With any mitigation, the observables are measured after Trotter steps too.
    mitigation: [readout]
