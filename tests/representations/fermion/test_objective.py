import numpy as np
import pytest

from tests.representations.fermion.chains import chain_of
from vffcli.config.sections import Evolution
from vffcli.representations.fermion.chain import find_chain
from vffcli.representations.fermion.circuit import read_circuit
from vffcli.representations.fermion.distances import angles_between
from vffcli.representations.fermion.mesh import mesh_circuit
from vffcli.representations.fermion.modes import exact_modes
from vffcli.representations.fermion.objective import MeshObjective
from vffcli.representations.fermion.shallow import brick_sites, position_operator, sorting_blocks


def mesh(kind):
    """A random shallow circuit, with more turns than the Hessian takes at once."""
    rng = np.random.default_rng(0)
    chain = find_chain(chain_of(kind, 20, rng), Evolution(method="exact"))
    modes = exact_modes(chain, 0.3)
    blocks = sorting_blocks(modes, brick_sites(chain, 4))
    trained = mesh_circuit(chain, blocks, modes.gamma, conserves_number=modes.conserves_number)
    return read_circuit(chain, trained), rng.normal(size=trained.shape.size), rng


@pytest.mark.parametrize("kind", ["xy", "general"])
@pytest.mark.parametrize("positions", [False, True])
def test_derivatives_match_differences(kind, positions):
    circuit, solution, rng = mesh(kind)
    own = circuit.modes(solution)
    if positions:
        objective = MeshObjective(position_operator(own), circuit, levels=np.arange(20.0))
    else:
        objective = MeshObjective(own.power(1), circuit)
    away, move = solution + rng.normal(size=len(solution)), 1e-6 * rng.normal(size=len(solution))
    change = (objective.cost(away + move) - objective.cost(away - move)) / 2
    assert objective.gradient(away)[1] @ move == pytest.approx(change, rel=1e-6)
    cost, _, hessian = objective.linearise(solution)
    assert cost < 1e-24
    assert hessian @ move == pytest.approx(objective.gradient(solution + move)[1], abs=1e-9)


def test_the_cost_is_that_of_the_best_diagonal():
    circuit, parameters, rng = mesh("general")
    target = circuit.modes(rng.normal(size=len(parameters))).power(0.3)
    objective = MeshObjective(target, circuit)
    parameters[-20:] = objective.best_gamma(parameters)
    angles = angles_between(target, circuit.modes(parameters).power(1))
    assert objective.cost(parameters) == pytest.approx(np.sum(np.sin(angles / 2) ** 2))
