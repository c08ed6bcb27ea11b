# Hubbard spectra from ever longer series. Each threshold keeps the cost under 0.01 for that long.
name: Hubbard spectra
model: {kind: hubbard, tau: 1}
evolution: {dt: 0.1, method: trotter}
ansatz: {kind: layered, layers: 3, entangler: cx, diagonal: 2}
spectrum: {increment: 0.2}
sweep:
  - model.u: &u [0, 0.2, 0.4, 0.6, 0.8, 1]
    training.threshold: [4e-8, 4e-8, 4e-8, 4e-8, 4e-8, 4e-8]
    spectrum.max_steps: [500, 500, 500, 500, 500, 500]
  - model.u: *u
    training.threshold: [1e-8, 1e-8, 1e-8, 1e-8, 1e-8, 1e-8]
    spectrum.max_steps: [1000, 1000, 1000, 1000, 1000, 1000]
  - model.u: *u
    training.threshold: [4e-10, 4e-10, 4e-10, 4e-10, 4e-10, 4e-10]
    spectrum.max_steps: [5000, 5000, 5000, 5000, 5000, 5000]
