"""Training a free chain: the exact mesh where the ansatz allows it, else a shallow one."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from vffcli.circuits.ansatz import starting_layers
from vffcli.circuits.diagonalisation import Diagonalisation
from vffcli.circuits.shape import Shape
from vffcli.config.sections import Ansatz
from vffcli.representations.fermion.chain import FreeChain
from vffcli.representations.fermion.circuit import read_circuit
from vffcli.representations.fermion.construct import ROUNDING, factorise
from vffcli.representations.fermion.mesh import CX_PER_BLOCK, measure_mesh, mesh_circuit
from vffcli.representations.fermion.modes import by_position
from vffcli.representations.fermion.shallow import brick_sites, sorting_blocks, train_mesh
from vffcli.representations.fermion.simulator import FermionSimulator
from vffcli.training.selection import Candidate, best_of
from vffcli.training.task import Outcome, Task

# The tails of localised modes get no gates below this share of the threshold. It is an amplitude
# and the energies stay exact, so the cost and every observable stay far inside it at all times.
_TAIL = 1e-5
# Each mesh is this much deeper than the last: faster growth overshoots, and takes fewer fits.
_GROWTH = 1.5
_JITTER = 0.1  # Takes a start off the saddle where gates that do nothing have no gradient.
# A restart costs a whole fit, which on longer chains takes minutes.
_RESTARTS = {"quick": 0, "normal": 2, "thorough": 6}
_RESTART_QUBITS = 32


def train_chain(task: Task, simulator: FermionSimulator) -> Outcome:
    """The first circuit that meets the threshold, or else the one with the longest horizon."""
    ansatz, trace = task.problem.config.ansatz, task.trace
    modes = by_position(simulator.step)
    if ansatz.entangler == "givens" and not modes.conserves_number:
        trace.warn(
            "the step does not conserve the number of particles, so W has general free-fermion "
            "gates in place of Givens gates, at the same 2 CX each"
        )
    exact = factorise(simulator.chain, modes, negligible=max(ROUNDING, _TAIL * task.threshold))
    best: Candidate | None = None
    for start in _starts(task, simulator, exact):
        if circuit := read_circuit(simulator.chain, start):
            found = train_mesh(task, simulator, start, circuit)
            best = best_of(best or found, found)
            if best.holds or trace.exhausted:
                break
    if best is not None and (best.holds or not _fits(exact.shape, ansatz)):
        trace.use("shallow free-fermion mesh")
        return Outcome(best.trained)
    trace.use("free-fermion construction")
    trace.record(simulator.cost(exact), exact)
    return Outcome(exact)


def _starts(
    task: Task, simulator: FermionSimulator, exact: Diagonalisation
) -> Iterator[Diagonalisation]:
    """The circuits from which shallow meshes are trained, in the order in which to try them.

    They are the warm start, ever deeper meshes, and random restarts of the deepest. Where the
    ansatz allows the exact mesh, only smaller ones are tried, and only if the config asks for fewer
    layers.
    """
    config, chain = task.problem.config, simulator.chain
    ansatz, size = config.ansatz, measure_mesh(exact.shape)
    allowed = _fits(exact.shape, ansatz)
    if allowed and (ansatz.layers is None or size.layers <= ansatz.layers):
        return
    if task.start is not None:
        if warm := _adopt(task.start, chain, ansatz):
            yield warm
        else:
            task.trace.warn("the start is not a free-fermion mesh within the ansatz; it was unused")
    meshes = [sites for sites in _meshes(chain, ansatz) if not allowed or len(sites) < size.blocks]
    restarts = config.training.restarts
    if restarts is None:
        restarts = _RESTARTS[ansatz.effort] if chain.sites <= _RESTART_QUBITS else 0
    modes = by_position(simulator.step)
    for attempt, sites in enumerate(meshes + meshes[-1:] * (0 if allowed else restarts)):
        blocks = sorting_blocks(modes, sites)
        start = mesh_circuit(chain, blocks, modes.gamma, conserves_number=modes.conserves_number)
        jitter = np.random.default_rng([config.seed, attempt]).normal(size=start.shape.size)
        width = _JITTER if attempt < len(meshes) else 3 * _JITTER
        yield replace(start, parameters=start.parameters + width * jitter)


def _meshes(chain: FreeChain, ansatz: Ansatz) -> Iterator[list[int]]:
    """For each depth to try, the left site of every block of the mesh.

    The last mesh may lack its first blocks, so as to keep within `max_cx`.
    """
    layers, most = starting_layers(ansatz), min(_most_layers(ansatz), -(-chain.sites // 2))
    while True:
        sites = brick_sites(chain, 2 * int(min(layers, most)))
        if ansatz.max_cx is not None and CX_PER_BLOCK * len(sites) >= ansatz.max_cx:
            yield sites[len(sites) - ansatz.max_cx // CX_PER_BLOCK :]
            return
        yield sites
        if layers >= most:
            return
        layers = max(layers + 1, round(_GROWTH * layers))


def _most_layers(ansatz: Ansatz) -> float:
    if ansatz.max_layers is not None:
        return ansatz.max_layers
    is_open = ansatz.layers is None and ansatz.kind == "auto"
    return math.inf if is_open else starting_layers(ansatz)


def _fits(shape: Shape, ansatz: Ansatz) -> bool:
    """Whether a mesh keeps within the ansatz's limits on CX gates and on layers."""
    blocks, layers = measure_mesh(shape)
    affordable = ansatz.max_cx is None or CX_PER_BLOCK * blocks <= ansatz.max_cx
    return affordable and layers <= _most_layers(ansatz)


def _adopt(start: Diagonalisation, chain: FreeChain, ansatz: Ansatz) -> Diagonalisation | None:
    """The start's W with one Z on each qubit for D, if it is a mesh that this chain can use."""
    shape = Shape(chain.sites, start.shape.eigenbasis, tuple((q,) for q in range(chain.sites)))
    adopted = Diagonalisation(shape, np.concatenate([start.theta, np.zeros(chain.sites)]))
    usable = start.shape.qubits == chain.sites and shape.pairs <= set(chain.bonds)
    return adopted if usable and _fits(shape, ansatz) and read_circuit(chain, adopted) else None
