"""Product formulas, and the Trotter baseline: their shortest circuit that we can find."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from itertools import islice
from typing import Literal, NamedTuple

from vffcli import limits
from vffcli.circuits.gates import Gate, Gates
from vffcli.circuits.native import Counts, Native, count_gates, transpiled
from vffcli.circuits.rotations import (
    compile_in_order,
    compile_shortest,
    likely_cx,
    merged,
    optimised,
)
from vffcli.circuits.rustiq import RustiqNetwork
from vffcli.circuits.term_orders import by_flips, candidate_orders, leading_error
from vffcli.config.problem import Problem
from vffcli.config.sections import Evolution
from vffcli.hamiltonians.pauli import Pauli, PauliSum
from vffcli.inputs.gate_list import GateList

_SUZUKI = 1 / (4 - 4 ** (1 / 3))
_SUZUKI_SHARES = (_SUZUKI, _SUZUKI, 1 - 4 * _SUZUKI, _SUZUKI, _SUZUKI)
# Every order is compiled in full if the best is likely to take at most this many CX a step, which
# is a matter of a second. Otherwise a quick count picks one.
_ALL_COMPILED_CX = 400
# The listed order is compiled too up to this count. Past it, Qiskit would not be asked anyway.
_LISTED_COMPILED_CX = 40_000
# Joining steps triples the time of compiling, so it must spare one rotation in so many.
_JOINED_GAIN = 100
# Pauli networks take a few seconds where terms × qubits × sweeps is this many.
_NETWORK_SIZE = 40_000
# A network that is free to reorder may part terms whose Trotter errors would have cancelled. It
# is taken only if the error grows by no more than this factor, which its fewer gates make up for.
_ERROR_GROWTH = 1.25
# A second network is worth its time if merging leaves at most this share of the rotations.
_MERGED_SHARE = 0.9


class Joined(NamedTuple):
    """N ≥ 2 steps as `first`, N − 1 times `later`, and `closing`.

    A formula of order 2 or 4 ends with the terms that it begins with. Between two steps these are
    applied once, for twice the time, at the start of `later`.
    """

    first: list[Native]
    later: list[Native]
    closing: list[Native]


@dataclass(frozen=True)
class RepeatedStep:
    """The Trotter circuit for any number of steps.

    `gates` is one step alone. `joined` is a shorter form for two or more, if there is one.
    """

    gates: list[Native]
    joined: Joined | None = None

    def blocks(self, steps: int) -> list[list[Native]]:
        """The pieces of the circuit in order. Barriers stand between them on a device."""
        if self.joined is None or steps < 2:
            return [self.gates] * steps
        return [self.joined.first, *[self.joined.later] * (steps - 1), self.joined.closing]

    def counts(self, steps: int) -> Counts:
        one, two, further = self._counts
        if steps < 2:
            return Counts(steps * one.cx, steps * one.depth)
        return Counts(*(a + (steps - 2) * b for a, b in zip(two, further, strict=True)))

    def break_even(self, cx_count: int) -> int | None:
        """The N from which a circuit has fewer CX than N steps; None if steps have none."""
        one, two, further = (counts.cx for counts in self._counts)
        if not further:
            return None
        return 1 if cx_count < one else max(2, (cx_count - two) // further + 3)

    @cached_property
    def _counts(self) -> tuple[Counts, Counts, Counts]:
        """Of one step, of two, and of each further one."""
        one = count_gates(self.gates)
        if self.joined is None:
            return one, Counts(2 * one.cx, 2 * one.depth), one
        pieces = [count_gates(gates) for gates in self.joined]
        return one, Counts(*map(sum, zip(*pieces, strict=True))), pieces[1]


def trotter_step(hamiltonian: PauliSum, dt: float, *, order: int = 1, substeps: int = 1) -> Gates:
    """One step of exp(−iH·dt) as Pauli rotations, less the global phase of H's offset.

    Order 1 applies the terms as listed, order 2 goes half a step forward and half a step back,
    and order 4 is Suzuki's five-fold product of order 2.
    """
    return _product(hamiltonian, dt / substeps, order) * substeps


def _product(hamiltonian: PauliSum, dt: float, order: int) -> Gates:
    if order == 1:
        return tuple(Gate(p.axes, p.qubits, scale=2 * c * dt) for p, c in hamiltonian.active)
    if order == 2:
        half = _product(hamiltonian, dt / 2, 1)
        return half + half[::-1]
    return sum((_product(hamiltonian, share * dt, 2) for share in _SUZUKI_SHARES), ())


def compile_step(
    hamiltonian: PauliSum, evolution: Evolution, *, ladders_only: bool = False
) -> list[Native]:
    """One Trotter step of the terms as listed, in `u` and `cx`."""
    rotations = _rotations(hamiltonian, evolution)
    return compile_in_order(rotations, hamiltonian.qubits, ladders_only=ladders_only)


def baseline(problem: Problem) -> RepeatedStep:
    """The Trotter steps that a problem's circuit is compared with."""
    hamiltonian, evolution = baseline_hamiltonian(problem), problem.config.evolution
    if problem.circuit:
        return RepeatedStep(min((given_gates(problem.circuit, k) for k in (1, 3)), key=_cx_count))
    if not _is_order_free(problem):
        return RepeatedStep(compile_step(hamiltonian, evolution, ladders_only=problem.ladders_only))
    return best_steps(problem.hamiltonian, evolution)[1]


@lru_cache(maxsize=2)
def given_gates(circuit: GateList, optimization_level: int = 1) -> list[Native]:
    """A user's circuit in `u` and `cx`. Up to level 1, each of its gates keeps its own CX gates."""
    return transpiled(circuit.to_qiskit(), optimization_level)


def _cx_count(gates: list[Native]) -> int:
    return count_gates(gates).cx


def baseline_step(problem: Problem) -> list[Native]:
    """One step of the baseline."""
    return baseline(problem).gates


def baseline_hamiltonian(problem: Problem) -> PauliSum:
    """H with its terms in the order of the baseline, for whatever simulates that."""
    hamiltonian = problem.hamiltonian
    if _is_order_free(problem):
        return best_steps(hamiltonian, problem.config.evolution)[0]
    if problem.baseline_order is None:
        return hamiltonian
    return replace(hamiltonian, terms=tuple(hamiltonian.active[k] for k in problem.baseline_order))


@lru_cache(maxsize=1)
def baseline_order(problem: Problem) -> tuple[int, ...]:
    """The indices of H's active terms in that order, for a problem that is derived term by term."""
    if not _is_order_free(problem):
        return problem.baseline_order or tuple(range(len(problem.hamiltonian.active)))
    index = {pauli: k for k, (pauli, _) in enumerate(problem.hamiltonian.active)}
    return tuple(index[pauli] for pauli, _ in baseline_hamiltonian(problem).terms)


def _is_order_free(problem: Problem) -> bool:
    """Unless the step U is exact, the listed order defines it, and the baseline repeats U."""
    return problem.config.evolution.method == "exact" and problem.baseline_order is None


def order_name(problem: Problem) -> Literal["listed", "best"]:
    """The `trotter_order` of a report."""
    return "best" if _is_order_free(problem) else "listed"


# Training, its plot and the later stages all ask for the same steps.
@lru_cache(maxsize=2)
def best_steps(hamiltonian: PauliSum, evolution: Evolution) -> tuple[PauliSum, RepeatedStep]:
    """H's active terms in the order whose steps take the fewest CX, and those steps.

    The listed order is taken only if it saves CX, so as a rule the listing makes no difference.
    """
    qubits = hamiltonian.qubits
    listed = PauliSum(qubits, hamiltonian.active)
    orders = [PauliSum(qubits, terms) for terms in candidate_orders(listed.terms)]
    likely = {one: _likely_cx(one, evolution) for one in dict.fromkeys([*orders, listed])}
    favourite = min(likely, key=likely.__getitem__)
    if likely[favourite] > _ALL_COMPILED_CX:
        orders = [favourite]
    found = [(one, _compiled_steps(one, evolution)) for one in orders]
    found += [(n.hamiltonian, _network_steps(n, evolution)) for n in _networks(listed, evolution)]
    # Many steps are what counts, and then the first.
    best = min(found, key=lambda pair: (pair[1].counts(10).cx, pair[1].counts(1)))
    if likely[listed] <= _LISTED_COMPILED_CX:
        as_listed = RepeatedStep(compile_step(listed, evolution))
        if as_listed.counts(10).cx < best[1].counts(10).cx:
            return listed, as_listed
    return best


def _rotations(hamiltonian: PauliSum, evolution: Evolution) -> Gates:
    return trotter_step(
        hamiltonian, evolution.dt, order=evolution.order, substeps=evolution.substeps
    )


def _likely_cx(hamiltonian: PauliSum, evolution: Evolution) -> int:
    """Of a step that follows another."""
    rotations = _rotations(hamiltonian, evolution)
    end = len(rotations) - _shared_terms(hamiltonian, evolution)
    return likely_cx(rotations[end:] + rotations[:end])


def _compiled_steps(hamiltonian: PauliSum, evolution: Evolution) -> RepeatedStep:
    rotations, qubits = _rotations(hamiltonian, evolution), hamiltonian.qubits
    apart = RepeatedStep(compile_shortest(rotations, qubits))
    end = len(rotations) - _shared_terms(hamiltonian, evolution)
    first, closing = rotations[:end], rotations[end:]
    shared = sum(len(gate.qubits) > 1 for gate in closing)
    if shared * _JOINED_GAIN <= len(rotations):
        return apart
    pieces = (compile_shortest(piece, qubits) for piece in (first, closing + first, closing))
    joined = RepeatedStep(apart.gates, Joined(*pieces))
    return joined if joined.counts(2).cx < apart.counts(2).cx else apart


def _networks(hamiltonian: PauliSum, evolution: Evolution) -> list[RustiqNetwork]:
    """Rustiq's Pauli networks for H, where it has terms on three or more qubits and is small."""
    terms, qubits = hamiltonian.active, hamiltonian.qubits
    is_wide = any(len(pauli.qubits) > 2 for pauli, _ in terms)
    if not is_wide or len(terms) * qubits * evolution.sweeps > _NETWORK_SIZE:
        return []
    grouped = PauliSum(qubits, by_flips(terms))
    kept = RustiqNetwork.of(grouped, keep_order=True)
    if qubits > limits.DENSE_QUBITS:
        # Larger states are simulated in their symmetry sector, which a free order would leave.
        return [kept]
    allowed = _ERROR_GROWTH * leading_error(grouped.terms, qubits)
    # The search is greedy, so its result depends on where it starts.
    starts = (order[::way] for order in candidate_orders(terms)[:2] for way in (1, -1))
    free = [RustiqNetwork.of(PauliSum(qubits, start), keep_order=False) for start in starts]
    free.sort(key=lambda network: network.circuit.num_nonlocal_gates())
    accurate = (one for one in free if leading_error(one.hamiltonian.terms, qubits) <= allowed)
    return [kept, *islice(accurate, 1)]


def _network_steps(network: RustiqNetwork, evolution: Evolution) -> RepeatedStep:
    """The Trotter step of the config's order, built from a network."""
    dt = evolution.dt / evolution.substeps
    if evolution.order == 1:
        return RepeatedStep(optimised(network.first_order(dt)) * evolution.substeps)
    circuit = network.circuit.copy_empty_like()
    for share in _SUZUKI_SHARES if evolution.order == 4 else [1.0]:
        circuit.compose(network.second_order(share * dt), inplace=True)
    found = [optimised(circuit)]
    # Where much of the way back merges with the way forward, a network for what is left is shorter.
    rotations = merged(trotter_step(network.hamiltonian, dt, order=evolution.order))
    if len(rotations) <= _MERGED_SHARE * evolution.sweeps * len(network.coefficients):
        terms = tuple((Pauli(gate.axes, gate.qubits), gate.scale / 2) for gate in rotations)
        whole = RustiqNetwork.of(PauliSum(circuit.num_qubits, terms), keep_order=True)
        found.append(optimised(whole.first_order(1.0)))
    return RepeatedStep(min(found, key=count_gates) * evolution.substeps)


def _shared_terms(hamiltonian: PauliSum, evolution: Evolution) -> int:
    """How many terms at the start of a step merge with those at the end of the step before.

    They reach as far as each qubit is in one bond only, or has one axis only. If that takes in all
    of H, merging would turn N steps into one long step, which is no longer a Trotter circuit.
    """
    bonds: dict[int, set[tuple[int, ...]]] = {}
    axes: dict[int, set[str]] = {}
    for count, (pauli, _) in enumerate(hamiltonian.active if evolution.order > 1 else ()):
        for qubit, axis in zip(pauli.qubits, pauli.axes, strict=True):
            bonds.setdefault(qubit, set()).add(pauli.qubits)
            axes.setdefault(qubit, set()).add(axis)
            if len(bonds[qubit]) > 1 and len(axes[qubit]) > 1:
                return count
    return 0
