# A kicked Ising chain keeps its period doubling for 1,000 periods on a noisy simulator.
name: kicked Ising chain under noise
model:
  kind: circuit
  # One period. `file: period.qasm` would read it from OpenQASM instead.
  gates:
    - [rzz, [0, 1], 1.3]
    - [rzz, [2, 3], 1.7]
    - [rzz, [1, 2], 1.1]
    - [rzz, [3, 4], 1.5]
    # Each kick falls 5% short of a spin flip, and the couplings make up for that.
    - [rx, 0, 2.98]
    - [rx, 1, 2.98]
    - [rx, 2, 2.98]
    - [rx, 3, 2.98]
    - [rx, 4, 2.98]
initial_state: "00000"
fastforward:
  # An odd stride takes even and odd periods in turn.
  steps: {start: 1, stop: 1000, every: 9}
  tolerance: 0.5
  observables: [Z0]
  backend:
    kind: aer
    shots: 1000
    noise: {kind: depolarizing, one_qubit: 0.0005, two_qubit: 0.005, readout: 0.01}
    # With any mitigation, the observables are measured after the repeated circuit too.
    mitigation: [readout]
