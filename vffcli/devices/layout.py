"""Which of a device's qubits a circuit runs on, and the SWAP gates that it needs there."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

from vffcli.devices.properties import Couplers, DeviceProperties
from vffcli.devices.template import CircuitTemplate, Slot, rewire, template_circuit
from vffcli.errors import InputError
from vffcli.hamiltonians.graphs import spanning_tree

if TYPE_CHECKING:
    from qiskit.transpiler import CouplingMap

# Entry k is the device qubit on which qubit k starts.
Layout = tuple[int, ...]
_Bonds = Counter[tuple[int, ...]]

# Partial layouts kept at each qubit. More find longer chains and better ones, in proportional time.
_BEAM = 2000
# Sabre's own default is the number of cores, which would make the circuit depend on the machine.
_TRIALS = 20
# Sabre counts only SWAP gates, so several of its layouts are compared by their errors: this many,
# or for a long circuit as many as keep the CX gates that are routed under the second number.
_SEEDS = 8
_SEARCHED_GATES = 10_000


def choose_layout(templates: Sequence[CircuitTemplate], device: DeviceProperties) -> Layout:
    """Connected working qubits for all the templates, on which the first has the least error.

    A layout that needs no SWAP gates is sought first. Qiskit's layout passes suit one circuit at a
    time, may leave its qubits disconnected, and put long chains on broken couplers, so they are
    asked only if there is none.
    """
    first, width = templates[0], templates[0].qubits
    rotations = Counter(slot.qubits[0] for slot in first.slots if slot.name == "u")
    bonds = _bonds(first)
    shared = bonds + Counter({pair for other in templates[1:] for pair in _bonds(other)})
    if found := _embed(shared, rotations, width, device) or _embed(bonds, rotations, width, device):
        return found
    each = max(1, bonds.total() // width)
    chain: _Bonds = Counter({(q, q + 1): each for q in range(width - 1)})
    places = [_embed(chain, rotations, width, device), _embed(Counter(), rotations, width, device)]
    region = max(_regions(device.couplers), key=len, default=[])
    seeds = range(max(1, min(_SEEDS, _SEARCHED_GATES // (1 + bonds.total()))))
    if len(region) >= width:
        places += [_sabre_layout(first, region, device.couplers, seed) for seed in seeds]
    candidates = [place for place in places if place and _is_connected(place, device.couplers)]
    if not candidates:
        raise InputError(
            f"the circuits need {width} connected qubits, and only {len(region)} of those of "
            f"{device.name} work and are connected; choose a larger device"
        )
    candidates += [
        _sabre_layout(first, place, device.couplers, seed) for seed, place in enumerate(candidates)
    ]
    routed = {
        one: route(first, one, device.couplers, device.target.num_qubits) for one in candidates
    }
    return min(routed, key=lambda place: _loss(routed[place], device))


def check_layout(named: Sequence[int], width: int, device: DeviceProperties) -> Layout:
    """The first `width` of the qubits that the user named, if they can run a circuit."""
    if len(named) < width:
        raise InputError(
            f"the circuits need {width} qubits, and the backend's `qubits` lists {len(named)}"
        )
    layout = tuple(named[:width])
    if (highest := max(layout)) >= (count := device.target.num_qubits):
        raise InputError(
            f"the backend's `qubits` lists {highest}, and {device.name} has qubits 0 to {count - 1}"
        )
    joined = _region(layout[0], device.couplers)
    for qubit in layout:
        if qubit not in device.couplers:
            fault = "does not work"
        elif qubit not in joined:
            fault = f"is joined to qubit {layout[0]} by no working couplers"
        else:
            continue
        raise InputError(
            f"qubit {qubit} of {device.name} {fault}; change the backend's `qubits`, or leave "
            "that key out"
        )
    return layout


def route(
    template: CircuitTemplate, layout: Layout, couplers: Couplers, width: int
) -> CircuitTemplate:
    """Place the template on a device of `width` qubits, and add SWAP gates as three CX each.

    Other qubits are borrowed only if those of the layout are not connected among themselves.
    """
    if all(layout[b] in couplers.get(layout[a], ()) for a, b in _bonds(template)):
        return _placed(template, layout, width)
    from qiskit.transpiler import PassManager
    from qiskit.transpiler.passes import SabreSwap

    wires = list(layout)
    if not _is_connected(layout, couplers):
        wires += [qubit for qubit in _region(layout[0], couplers) if qubit not in layout]
    swaps = SabreSwap(_coupling_map(wires, couplers), "decay", seed=0, trials=_TRIALS)
    return _placed(rewire(template, PassManager(swaps), len(wires)), wires, width)


def _embed(bonds: _Bonds, rotations: Counter[int], width: int, device: DeviceProperties) -> Layout:
    """A connected layout of low loss that has every bond on a coupler, or () if none is found.

    `bonds` counts the CX gates of each pair of the circuit's qubits, and `rotations` the `u` gates
    of each qubit. This is a beam search: it places one qubit at a time next to those placed before,
    and keeps the best partial layouts.
    """
    couplers, order = device.couplers, _placing_order(bonds, width)
    # The loss so far, the places in that order, and the same as a set of bits.
    beam: list[tuple[float, Layout, int]] = [(0.0, (), 0)]
    for position, qubit in enumerate(order):
        pairs = (tuple(sorted((qubit, other))) for other in order[:position])
        ties = [(k, bonds[pair]) for k, pair in enumerate(pairs) if pair in bonds]
        own = {place: device.qubit_loss(place, rotations[qubit]) for place in couplers}
        # Layouts that use the same qubits and end alike would crowd all others out.
        grown: dict[tuple[int, int], tuple[float, Layout, int]] = {}
        for loss, placed, used in beam:
            anchors = [placed[ties[0][0]]] if ties else placed
            for place in [p for anchor in anchors for p in couplers[anchor]] if placed else own:
                if used >> place & 1:
                    continue
                total, key = loss + own[place], (used | 1 << place, place)
                for k, count in ties:
                    total += count * couplers[place].get(placed[k], math.inf)
                if total < grown.get(key, (math.inf,))[0]:
                    grown[key] = total, (*placed, place), key[0]
        beam = sorted(grown.values())[: _BEAM if ties else max(1, _BEAM // (position + 1))]
    return tuple(place for _, place in sorted(zip(order, beam[0][1], strict=True))) if beam else ()


def _placing_order(bonds: _Bonds, width: int) -> list[int]:
    """Each connected set of qubits breadth first, from one that has the fewest bonds."""
    degrees = Counter(qubit for pair in bonds for qubit in pair)
    order: dict[int, int] = {}
    for start in sorted(range(width), key=lambda qubit: (not degrees[qubit], degrees[qubit])):
        if start not in order:
            order |= spanning_tree(start, [(a, b) for a, b in bonds])
    return list(order)


def _sabre_layout(
    template: CircuitTemplate, among: Sequence[int], couplers: Couplers, seed: int
) -> Layout:
    """The layout that Qiskit's Sabre finds among these qubits of the device."""
    from qiskit.transpiler.passes import SabreLayout

    circuit = template_circuit(template, template.qubits)
    search = SabreLayout(
        _coupling_map(among, couplers),
        seed=seed,
        swap_trials=_TRIALS,
        layout_trials=_TRIALS,
        skip_routing=True,
    )
    search(circuit)
    return tuple(among[search.property_set["layout"][qubit]] for qubit in circuit.qubits)


def _bonds(template: CircuitTemplate) -> _Bonds:
    """How many CX gates each pair of qubits has."""
    return Counter(tuple(sorted(slot.qubits)) for slot in template.slots if slot.name == "cx")


def _loss(routed: CircuitTemplate, device: DeviceProperties) -> float:
    """−ln of the routed template's expected fidelity, from its CX gates and its readout."""
    gates = sum(count * device.couplers[a][b] for (a, b), count in _bonds(routed).items())
    return gates + sum(device.qubit_loss(q, 0) for q in routed.measured if q is not None)


def _placed(template: CircuitTemplate, wires: Sequence[int], width: int) -> CircuitTemplate:
    """The template on `width` qubits, with its qubit k moved to `wires[k]`."""
    slots = (Slot(name, tuple(wires[q] for q in on), k) for name, on, k in template.slots)
    measured = (None if qubit is None else wires[qubit] for qubit in template.measured)
    return CircuitTemplate(width, tuple(slots), tuple(measured))


def _edges(among: Iterable[int], couplers: Couplers) -> list[tuple[int, int]]:
    kept = set(among)
    return [(a, b) for a in sorted(kept) for b in couplers.get(a, ()) if b in kept]


def _coupling_map(wires: Sequence[int], couplers: Couplers) -> CouplingMap:
    from qiskit.transpiler import CouplingMap

    return CouplingMap([(wires.index(a), wires.index(b)) for a, b in _edges(wires, couplers)])


def _region(qubit: int, couplers: Couplers) -> list[int]:
    """The qubits that working couplers join to this one."""
    return sorted(spanning_tree(qubit, _edges(couplers, couplers)))


def _regions(couplers: Couplers) -> Iterable[list[int]]:
    """The sets of working qubits that working couplers connect."""
    seen: set[int] = set()
    for qubit in couplers:
        if qubit not in seen:
            yield (region := _region(qubit, couplers))
            seen.update(region)


def _is_connected(layout: Layout, couplers: Couplers) -> bool:
    return len(spanning_tree(layout[0], _edges(layout, couplers))) == len(layout)
