import numpy as np
import pytest

from tests.representations.fermion.chains import (
    chain_of,
    disguised,
    pauli_sum,
    solve,
    traceless_matrix,
)
from vffcli.config.loading import problem_from
from vffcli.config.sections import Evolution
from vffcli.representations.fermion.chain import find_chain, free_part
from vffcli.representations.fermion.modes import exact_modes

EXACT, TROTTER = Evolution(method="exact"), Evolution(method="trotter")


def model(kind, **keys):
    return problem_from({"model": {"kind": kind, **keys}}).hamiltonian


@pytest.mark.parametrize(
    ("hamiltonian", "reason"),
    [
        (model("xy", qubits=5, periodic=True), "periodic"),
        (model("ising", qubits=3, h=1, periodic=True), "periodic"),
        (model("heisenberg", qubits=4), "interacting"),
        (model("heisenberg", qubits=2, jz=1e-9, h=1), "interacting"),
        (pauli_sum(2, [("ZZ", (0, 1), 1), ("X", (0,), 1), ("Z", (0,), 0.1)]), "interacting"),
        (pauli_sum(4, [("XX", (0, q), 1) for q in (1, 2, 3)]), "nearest neighbours"),
        (pauli_sum(4, [("XZX", (0, 1, 3), 1)]), "skips"),
    ],
)
def test_a_refusal_gives_its_reason(hamiltonian, reason):
    assert reason in find_chain(hamiltonian, EXACT)


def test_a_tilted_chain_is_free_only_in_sum():
    rng = np.random.default_rng(0)
    tilted = disguised(chain_of("xy", 4, rng), rng, tilt=True)
    assert find_chain(tilted, EXACT).conserves_number
    assert "method: exact" in find_chain(tilted, TROTTER)


def test_a_ring_with_a_zero_coupling_is_an_open_chain():
    chain = find_chain(model("xy", qubits=5, periodic=True, j=[1, 0, 1, 1, 1]), TROTTER)
    assert chain.order == (1, 0, 4, 3, 2)
    assert set(chain.bonds) == {(0, 1), (0, 4), (3, 4), (2, 3)}


@pytest.mark.parametrize(("kind", "axis"), [("xy", "Z"), ("ising", "X")])
def test_magnetisations_lie_along_the_field(kind, axis):
    chain = find_chain(model(kind, qubits=3, h=0.5), TROTTER)
    assert [pauli.label for pauli in chain.magnetisations] == [f"{axis}{q}" for q in range(3)]


@pytest.mark.parametrize("kind", ["uniform", "general", "edge"])
def test_mode_energies_add_up_to_the_spectrum(kind):
    hamiltonian = chain_of(kind, 5, np.random.default_rng(1))
    energies = np.sort(abs(exact_modes(find_chain(hamiltonian, EXACT), 1.0).gamma))
    signs = np.array(list(np.ndindex((2,) * 5))) - 0.5
    spectrum = np.linalg.eigvalsh(traceless_matrix(hamiltonian))
    assert np.sort(signs @ energies) == pytest.approx(spectrum)
    assert np.sort(abs(solve(hamiltonian, EXACT).gamma)) / EXACT.dt == pytest.approx(energies)


@pytest.mark.parametrize("evolution", [EXACT, TROTTER])
def test_the_free_part_leaves_out_weak_interactions(evolution):
    part = free_part(model("heisenberg", qubits=4, jz=0.1, h=0.05), evolution)
    assert part.active == model("heisenberg", qubits=4, jz=0, h=0.05).active
    part = free_part(model("fermi_hubbard", sites=3, u=0.2), evolution)
    assert {pauli.axes for pauli, _ in part.active} == {"XX", "YY", "Z"}


def test_strong_terms_leave_no_free_part():
    assert free_part(model("heisenberg", qubits=4), EXACT) is None
    assert free_part(model("xy", qubits=8, periodic=True), EXACT) is None
