# The NMR spectrum of four protons on a benzene ring, as a correlation function.
# H is in hertz, so frequencies come out in hertz, and a time t stands for t/(2 pi) seconds.
model:
  kind: heisenberg
  qubits: 4
  h: [-22, -9, 6, 24] # Half of each chemical shift.
  bonds: [[0, 1], [1, 2], [2, 3], [0, 2], [1, 3], [0, 3]]
  jx: &coupling [2.0, 1.85, 2.1, 0.45, 0.3, 0.125] # A quarter of each J.
  jy: *coupling
  jz: *coupling
evolution: {dt: 0.01}
ansatz: {effort: quick}
training: {threshold: 1.0e-18}
correlations:
  times: {stop: 40, points: 2001}
  temperature: infinite
  functions:
    # The free induction decay <M-(t) M+>, with M+ the sum of (X + iY)/2 over the spins.
    - name: fid
      a: {X0: 0.5, X1: 0.5, X2: 0.5, X3: 0.5, Y0: -0.5j, Y1: -0.5j, Y2: -0.5j, Y3: -0.5j}
      b: {X0: 0.5, X1: 0.5, X2: 0.5, X3: 0.5, Y0: 0.5j, Y1: 0.5j, Y2: 0.5j, Y3: 0.5j}
