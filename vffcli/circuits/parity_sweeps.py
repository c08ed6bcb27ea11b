"""Short CX networks for many terms on many qubits, any two of which may be joined.

`parity` defines networks, tours and stops. Here the qubits are put in an order and swept once, and
the order is then improved by a random search.
"""

from __future__ import annotations

import random
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from functools import lru_cache, partial
from itertools import islice, pairwise, product

import rustworkx

from vffcli.circuits.lowering import lower_diagonal
from vffcli.circuits.native import transpiled
from vffcli.circuits.parity import gray_rank, shortest_network
from vffcli.circuits.shape import Shape, WalshTerms
from vffcli.hamiltonians.graphs import Edges
from vffcli.hamiltonians.pauli import qubits_of

# Looking for the nearest stop takes quadratic time, so longer tours follow the Gray code.
_NEAREST_STOPS = 256
# How much a qubit's other partners count against placing it next. No one value suits all graphs.
_THRIFTS = (0.0, 0.1, 0.5)
# Terms times orders tried, at normal effort. This takes two seconds; more gains under 1%.
_WORK = 200_000
# On a small network this many tries for each qubit exhaust what moving one qubit can do.
_TRIES_PER_QUBIT = 20
# Terms times their total weight, up to which Qiskit's search is tried too. It then takes seconds.
_QISKIT_WORK = 3e8


def searched_network(terms: WalshTerms, qubits: int, *, effort: float = 1.0) -> Edges:
    """The shortest network found for each set of qubits that the terms join."""
    wide = [term for term in terms if len(term) > 1]
    graph = rustworkx.PyGraph(multigraph=False)
    graph.add_nodes_from(range(qubits))
    graph.add_edges_from_no_data([(term[0], other) for term in wide for other in term[1:]])
    network: list[tuple[int, int]] = []
    for members in sorted(map(sorted, rustworkx.connected_components(graph))):
        if len(members) > 1:
            place = {qubit: k for k, qubit in enumerate(members)}
            own = tuple(sorted(tuple(map(place.__getitem__, t)) for t in wide if t[0] in place))
            found = _improved(own, len(members), int(effort * _WORK / (len(wide) + len(members))))
            network += [(members[control], members[target]) for control, target in found]
    is_quick = sum(map(len, wide)) * len(wide) <= effort * _QISKIT_WORK
    rival = _qiskit_network(terms, qubits) if wide[1:] and is_quick else None
    return rival if rival and len(rival) < len(network) else tuple(network)


def _qiskit_network(terms: WalshTerms, qubits: int) -> Edges | None:
    """The CX gates of Qiskit's evolution of these terms, if they are a network for them.

    Its search changes the basis of all qubits as it goes. That beats a sweep where groups of terms
    are products of a few, as when each vertex of a graph has its colour in three or more qubits.
    """
    from qiskit import QuantumCircuit
    from qiskit.circuit.library import PauliEvolutionGate
    from qiskit.quantum_info import SparsePauliOp

    operator = SparsePauliOp.from_sparse_list([("Z" * len(t), t, 1) for t in terms], qubits)
    circuit = QuantumCircuit(qubits).compose(PauliEvolutionGate(operator, time=0.1))
    network = tuple((g.qubits[0], g.qubits[1]) for g in transpiled(circuit, 2) if g.name == "cx")
    try:
        lower_diagonal(Shape(qubits, (), terms, network))
    except ValueError:
        return None
    return network


@lru_cache(maxsize=64)
def _improved(terms: WalshTerms, qubits: int, tries: int) -> Edges:
    """Sweep in a few orders, then move qubits next to their partners while that is no worse."""
    best, order = min(
        ((_sweep(terms, one), one) for one in islice(_orders(terms, qubits), 1 + tries)),
        key=lambda found: len(found[0]),
    )
    # Fixed draws make the network a function of the terms alone.
    rng = random.Random(0)
    for _ in range(min(tries, _TRIES_PER_QUBIT * qubits)):
        term = rng.choice(terms)
        moved, anchor = rng.sample(term, 2)
        other = [qubit for qubit in order if qubit != moved]
        place = (
            other.index(anchor) + rng.randrange(2) if rng.randrange(4) else rng.randrange(qubits)
        )
        other.insert(place, moved)
        if len(found := _sweep(terms, other)) <= len(best):
            best, order = found, other
    return min(shortest_network(terms, qubits), best, key=len)


def _sweep(terms: WalshTerms, order: Sequence[int]) -> Edges:
    """A network in which qubits borrow the differences between parities that others hold.

    Each term is visited by its last qubit in the order, the target, at the turn of its second last,
    the source. At that turn the source still holds the parity that it visited last. So a target
    that holds the same extra qubits moves on with one CX, where a tour of its own would take two.
    On a complete graph that halves the network. The source then returns to its own value.
    """
    place = {qubit: k for k, qubit in enumerate(order)}
    due: list[dict[int, list[int]]] = [defaultdict(list) for _ in order]
    for term in (term for term in terms if len(term) > 1):
        *others, source, target = sorted(place[qubit] for qubit in term)
        due[source][target].append(sum(1 << other for other in others))
    extra = [0] * len(order)  # What each qubit holds beside its own value.
    network: list[tuple[int, int]] = []

    def move(target: int, stop: int) -> None:
        network.extend((order[k], order[target]) for k in qubits_of(extra[target] ^ stop))
        extra[target] = stop

    for source, stops_of in enumerate(due):
        if not stops_of:
            move(source, 0)
            continue
        wishes = {t: [extra[t] ^ stop for stop in stops] for t, stops in stops_of.items()}
        route, choices = _source_route(extra[source], wishes)
        for held in route:
            move(source, held)
            for target in (target for target, choice in choices.items() if choice == held):
                network.append((order[source], order[target]))
                extra[target] ^= held | 1 << source
        for target, stops in stops_of.items():
            for stop in _nearest_first(extra[target], [stop | 1 << source for stop in stops]):
                move(target, stop)
    return tuple(network)


def _source_route(start: int, wishes: dict[int, list[int]]) -> tuple[list[int], dict[int, int]]:
    """What a source holds on its way back to itself, and which of those each target takes.

    A target reaches a term with one CX if the source holds one of its `wishes`. The source makes a
    detour for the most common wish while that saves more CX gates than it takes.
    """

    def price(target: int, held: int) -> int:
        return min((wish ^ held).bit_count() for wish in wishes[target])

    route = list(dict.fromkeys([start, 0]))
    choices = {target: min(route, key=partial(price, target)) for target in wishes}
    while prices := {t: cost for t, held in choices.items() if (cost := price(t, held))}:
        ((wish, _),) = Counter(wish for t in prices for wish in wishes[t]).most_common(1)
        gains = {t: gain for t, cost in prices.items() if (gain := cost - price(t, wish)) > 0}
        detours = [
            (a ^ wish).bit_count() + (wish ^ b).bit_count() - (a ^ b).bit_count()
            for a, b in pairwise(route if start else [0, *route])
        ]
        if sum(gains.values()) <= min(detours):
            break
        route.insert(detours.index(min(detours)) + bool(start), wish)
        choices |= dict.fromkeys(gains, wish)
    return route, choices


def _nearest_first(here: int, stops: list[int]) -> list[int]:
    """An open tour of the stops."""
    if len(stops) > _NEAREST_STOPS:
        return sorted(stops, key=gray_rank)
    left, tour = list(stops), []
    while left:
        # Among equally near stops, changing the lowest qubits first runs through a Gray code.
        here ^= min([((hop := here ^ stop).bit_count(), hop) for stop in left])[1]
        left.remove(here)
        tour.append(here)
    return tour


def _orders(terms: WalshTerms, qubits: int) -> Iterator[list[int]]:
    """The qubits as numbered, and in chains in which each shares many partners with the last."""
    partners = [0] * qubits
    for term in terms:
        mask = sum(1 << qubit for qubit in term)
        for qubit in term:
            partners[qubit] |= mask
    used = [qubit for qubit in range(qubits) if partners[qubit].bit_count() > 1]
    yield used
    yield used[::-1]
    for thrift, first in product(_THRIFTS, (min, max)):
        order = [first(used, key=lambda qubit: partners[qubit].bit_count())]
        left = sum(1 << qubit for qubit in used) ^ 1 << order[0]
        while left:
            last = partners[order[-1]]
            scores = {
                q: (partners[q] & last & left).bit_count()
                + 1.5 * (last >> q & 1)
                - thrift * (partners[q] & ~last & left).bit_count()
                for q in qubits_of(left)
            }
            order.append(max(scores, key=scores.__getitem__))
            left ^= 1 << order[-1]
        yield order
