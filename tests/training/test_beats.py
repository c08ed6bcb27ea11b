"""A horizon holds at every step, by a scan of plain matrices."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.linalg import eigh, schur

from tests import plain
from tests.representations.structured import solve
from vffcli.representations.registry import Registry

STEPS = np.arange(1, 30_000)


def infidelities(problem, trained):
    energies, vectors = eigh(plain.matrix(problem.hamiltonian))
    form, basis = schur(plain.vff_unitary(trained), output="complex")
    ours = np.exp(1j * np.outer(np.angle(form.diagonal()), STEPS))
    true = np.exp(-0.1j * np.outer(energies, STEPS))
    traces = np.sum(true.conj() * (abs(vectors.conj().T @ basis) ** 2 @ ours), axis=0)
    size = len(energies)
    return 1 - (size + abs(traces) ** 2) / (size * (size + 1))


@pytest.mark.parametrize("representation", ["dense", "fermion"])
@pytest.mark.parametrize("kind", ["xy", "ising"])
def test_no_step_within_the_horizon_fails(kind, representation):
    problem, _, exact = solve({"kind": kind, "qubits": 3, "h": [0.4, -1.1, 0.9]}, "fermion")
    simulator, rng = Registry(problem)[representation].simulator, np.random.default_rng(0)
    tilts = rng.normal(size=exact.shape.size) * (np.arange(exact.shape.size) < exact.shape.angles)
    # W is spoilt until the highest peak is just under, and just over, the tolerance.
    peak = infidelities(problem, replace(exact, parameters=exact.parameters + 1e-2 * tilts)).max()
    kinds = set()
    for share in (0.3, 0.95, 1.02, 1.1):
        for detuning in (0, 1e-6, 1e-4):
            spoilt = replace(
                exact, parameters=exact.parameters + 1e-3 * (share / peak) ** 0.5 * tilts
            )
            spoilt = spoilt.with_gamma(spoilt.gamma * (1 + detuning))
            step, is_lower_bound = simulator.horizon(spoilt)
            failing = STEPS[infidelities(problem, spoilt) > 0.01]
            if failing.size and not is_lower_bound:
                assert step == failing[0] - 1
            else:
                assert 10**4 < step < min(failing, default=np.inf)
            kinds.add(is_lower_bound)
    assert kinds == {True, False}
