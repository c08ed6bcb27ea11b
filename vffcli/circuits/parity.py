"""Short CX networks for the diagonal circuit D.

After some CX gates each qubit holds a parity, the sum modulo 2 of some of the input bits. A
rotation about Z…Z on a set of qubits is a single Rz on any qubit that holds the parity of that set.
So D needs a list of CX gates, its network, in which every term's parity turns up on some qubit, and
after which each qubit holds its own bit again. Parities are bit masks of qubits.
"""

from __future__ import annotations

from collections import Counter, defaultdict
from functools import cache, lru_cache
from itertools import pairwise, permutations

from vffcli.circuits.gates import CX, Gates, cx
from vffcli.circuits.shape import WalshTerms
from vffcli.hamiltonians.graphs import Edges, shortest_path, spanning_tree
from vffcli.hamiltonians.pauli import qubits_of

# A beam search saves a few CX, and takes seconds past these qubits or with a wider beam.
_SEARCHED_QUBITS = 5
_BEAM = 120

# The parities still to visit, and each qubit's own, as sums of what the qubits now hold.
_State = tuple[frozenset[int], tuple[int, ...]]


@lru_cache(maxsize=4096)
def shortest_network(terms: WalshTerms, qubits: int, coupling: Edges | None = None) -> Edges:
    """The shortest network found, on the coupling map's edges if one is given."""
    best = tour_network(terms)
    if coupling is None:
        moves = list(permutations(range(qubits), 2))
    else:
        moves = [*coupling, *(edge[::-1] for edge in coupling)]
        if not set(best) <= set(moves):
            best = _tree_network(terms, coupling)
    if qubits <= _SEARCHED_QUBITS and len(best) > 2:
        return _beam_network(terms, qubits, moves, len(best) - 1) or best
    return best


@lru_cache(maxsize=4096)
def tour_network(terms: WalshTerms) -> Edges:
    """A quick network, in which one qubit at a time takes on the parities of all its terms.

    The qubit in most terms goes first. Each parity, less that qubit, is a stop on its tour, and
    going from one stop to the next takes a CX for every bit in which they differ.
    """
    left = [frozenset(term) for term in terms if len(term) > 1]
    network: list[tuple[int, int]] = []
    while left:
        uses = Counter(q for term in left for q in term)
        target = max(uses, key=lambda q: (uses[q], q))
        stops = {sum(1 << q for q in term - {target}) for term in left if target in term}
        left = [term for term in left if target not in term]
        here = 0
        for stop in [*_tour(stops), 0]:
            change, here = here ^ stop, stop
            network += [(q, target) for q in qubits_of(change)]
    return tuple(network)


def _gather_parity(term: tuple[int, ...], root: int, coupling: Edges) -> list[tuple[int, int]]:
    """CX gates on the map's edges that leave the term's parity on `root`."""
    children: dict[int, list[int]] = defaultdict(list)
    for qubit, parent in list(spanning_tree(root, coupling).items())[1:]:
        children[parent].append(qubit)
    return _gather(root, children, set(term)) or []


def _tour(stops: set[int]) -> list[int]:
    """Gray-code order, which is best for a full set, or nearest stop first, if that is shorter."""
    gray = sorted(stops, key=gray_rank)
    if len(stops) > 64:
        return gray
    nearest, left = [0], gray.copy()
    while left:
        nearest.append(min(left, key=lambda stop: (stop ^ nearest[-1]).bit_count()))
        left.remove(nearest[-1])
    return min(gray, nearest[1:], key=_length)


def gray_rank(code: int) -> int:
    """The position of a bit mask in the Gray code, in which neighbours differ by one bit."""
    shift = 1
    while code >> shift:
        code, shift = code ^ code >> shift, 2 * shift
    return code


def _length(tour: list[int]) -> int:
    return sum((a ^ b).bit_count() for a, b in zip([0, *tour], [*tour, 0], strict=True))


def _tree_network(terms: WalshTerms, coupling: Edges) -> Edges:
    """Gather each parity along a tree of the map, and undo that."""
    network: list[tuple[int, int]] = []
    for term in sorted(terms, key=lambda term: term[::-1]):
        gather = _gather_parity(term, term[-1], coupling)
        # Neighbouring terms often start alike, and the undoing of one cancels that start.
        shared = 0
        while shared < len(gather) - 1 and network and network[-1] == gather[shared]:
            network.pop()
            shared += 1
        network += gather[shared:] + gather[::-1]
    return tuple(network)


def _gather(
    node: int, children: dict[int, list[int]], term: set[int]
) -> list[tuple[int, int]] | None:
    """The CX gates that leave on `node` the parity of the term's qubits below it, if any."""
    gates: list[tuple[int, int]] = []
    clean = node in term
    for child in children[node]:
        if (below := _gather(child, children, term)) is not None:
            # A bystander first adds itself to a child, so that it cancels on the way back.
            gates += below + ([] if clean else [(node, child)]) + [(child, node)]
            clean = True
    return gates if clean else None


def _beam_network(
    terms: WalshTerms, qubits: int, moves: list[tuple[int, int]], most: int
) -> Edges | None:
    """A network of at most `most` CX gates among `moves` that a beam search finds, or None."""
    home = tuple(1 << q for q in range(qubits))
    parities = frozenset(sum(1 << q for q in term) for term in terms if len(term) > 1)
    beam: dict[_State, Edges] = {(parities, home): ()}
    seen = set(beam)

    # Many states share one of their two halves, so the moves of each half are worked out once.
    @cache
    def next_own(own: tuple[int, ...]) -> list[tuple[int, ...]]:
        return [tuple(y ^ ((y >> t & 1) << c) for y in own) for c, t in moves]

    @cache
    def next_left(left: frozenset[int]) -> list[frozenset[int]]:
        return [frozenset(y for y in moved if y & (y - 1)) for moved in next_own(tuple(left))]

    for _ in range(most):
        reached: dict[_State, Edges] = {}
        for (left, own), network in beam.items():
            states = zip(next_left(left), next_own(own), strict=True)
            for move, state in zip(moves, states, strict=True):
                if not state[0] and state[1] == home:
                    return (*network, move)
                if state not in seen and state not in reached:
                    reached[state] = (*network, move)
        beam = {state: reached[state] for state in sorted(reached, key=_distance)[:_BEAM]}
        seen.update(beam)
    return None


def _distance(state: _State) -> float:
    """A guess at the CX gates still needed, to visit the parities left and restore the qubits."""
    return _to_visit(state[0]) + _to_restore(state[1])


@lru_cache(maxsize=1 << 14)
def _to_visit(left: frozenset[int]) -> float:
    return len(left) + 0.2 * sum(y.bit_count() for y in left)


@lru_cache(maxsize=1 << 14)
def _to_restore(own: tuple[int, ...]) -> float:
    return 0.4 * sum((y ^ (1 << q)).bit_count() for q, y in enumerate(own))


def route_cx(gates: Gates, coupling: Edges) -> Gates:
    """The gates with each CX made of CX gates on the map's edges, along a shortest path."""

    @cache
    def bridge(control: int, target: int) -> Gates:
        path = shortest_path(control, target, coupling)
        # The target gains the parity of the whole path, and then loses that of all but the control.
        links = [cx(*link) for link in pairwise(path)]
        return (*links, *links[-2::-1], *links[1:], *links[-2:0:-1]) if links[1:] else (links[0],)

    return tuple(
        one for gate in gates for one in (bridge(*gate.qubits) if gate.axes == CX else [gate])
    )
