"""What the free-fermion representation refuses, before any work."""

from __future__ import annotations

from collections.abc import Collection

from vffcli import limits
from vffcli.backends.fermion.chain import Chain
from vffcli.backends.fermion.simulator import require_chain, wick_refusal
from vffcli.circuits.ansatz import coupling_edges
from vffcli.config.problem import Problem
from vffcli.config.sections import Ansatz
from vffcli.errors import InputError


def check_fermion(problem: Problem, stages: Collection[str]) -> None:
    """Raise `InputError` for what these stages cannot do in this representation."""
    chain = require_chain(problem)
    if "train" in stages:
        check_ansatz(problem.config.ansatz, chain)
    needs_wick = "fastforward" in stages and chain.sites > limits.DENSE_QUBITS
    if needs_wick and (refused := wick_refusal(problem, chain, problem.observables or ())):
        raise refused


def check_ansatz(ansatz: Ansatz, chain: Chain) -> None:
    """Refuse a shape of W that a mesh along the chain cannot have."""
    if ansatz.kind not in ("auto", "layered"):
        raise InputError(
            f"a {ansatz.kind} ansatz leaves the free-fermion gates; use auto or layered",
            key="ansatz.kind",
        )
    if ansatz.translation_invariant:
        raise InputError(
            "the modes of an open chain need a different angle on each bond; leave this key out",
            key="ansatz.translation_invariant",
        )
    if ansatz.coupling is not None:
        missing = sorted(set(chain.bonds) - set(coupling_edges(ansatz, chain.sites)))
        if missing:
            raise InputError(
                f"a free-fermion W has gates on every bond of the chain, and the map lacks "
                f"{len(missing)} of them, the first being {list(missing[0])}; add them",
                key="ansatz.coupling",
            )
