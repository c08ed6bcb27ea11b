"""Circuits that need no training, and serve however many levels the state has."""

from __future__ import annotations

from vffcli.circuits.ansatz import coupling_edges, walsh_terms
from vffcli.circuits.diagonalisation import Diagonalisation
from vffcli.config.problem import Problem
from vffcli.training.adoption import with_terms
from vffcli.training.commuting import commuting_part
from vffcli.training.fermion.construct import construct


def known_circuits(problem: Problem) -> dict[str, Diagonalisation]:
    """Those that the config's coupling and diagonal allow, by the name of the means."""
    config, hamiltonian = problem.config, problem.hamiltonian
    edges = coupling_edges(config.ansatz, hamiltonian.qubits)
    commuting = commuting_part(hamiltonian, config.evolution.dt, edges).circuit
    if config.ansatz.diagonal is not None:
        allowed = set(walsh_terms(hamiltonian.qubits, config.ansatz.diagonal))
        terms = tuple(term for term in commuting.shape.diagonal if term in allowed)
        commuting = with_terms(commuting, terms)
    found = {"commuting terms": commuting}
    free = construct(hamiltonian, config.evolution)
    if free is not None and free.shape.pairs <= set(edges):
        found["free-fermion construction"] = free
    return found
