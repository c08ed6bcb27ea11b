"""Rotations of a tile about two or three strings of X at once, less their cosines."""

from __future__ import annotations

from vffcli.vector_code import Code, Memory, Value, vector_code


@vector_code
def rotate(
    code: Code,
    tile: Memory,
    tangents: Memory,
    sense: Value,
    rows: Value,
    masks: list[Value],
    pivots: list[Value],
) -> None:
    """Apply 1 − i·sense·tan(θ/2)·X for the string X of each mask."""
    factors = [tangents.scalar(slot) * sense for slot in range(len(masks))]
    for group in code.groups(rows, masks, pivots):
        for parity in range(2):
            for lanes in code.registers():
                places = _closed_set(tile.part(lanes), group, parity)
                _turn(places, [place[0] for place in places], factors, parity)


@vector_code
def trace_rotations(
    code: Code,
    overlaps: Memory,
    state: Memory,
    costate: Memory,
    tangents: Memory,
    sense: Value,
    rows: Value,
    masks: list[Value],
    pivots: list[Value],
) -> None:
    """Take sense·Im(λ†·X·ψ) from each string's overlap, then rotate both tiles."""
    factors = [tangents.scalar(slot) * sense for slot in range(len(masks))]
    register = code.registers()[0]
    sums = code.variables(len(masks), len(register))
    for group in code.groups(rows, masks, pivots):
        for parity in range(2):
            for lanes in code.registers():
                psi, lam = (_closed_set(t.part(lanes), group, parity) for t in (state, costate))
                values = [place[0] for place in psi]
                for k, place in enumerate(lam):
                    weight = place[0]
                    for slot, total in enumerate(sums):
                        term = weight * values[k ^ 1 << slot]
                        total[0] = total[0] - term if _imaginary(k, parity) else total[0] + term
                _turn(psi, values, factors, parity)
                _turn(lam, [place[0] for place in lam], factors, parity)
    kept = overlaps.part(register)
    for slot, total in enumerate(sums):
        kept[slot] = kept[slot] - total[0] * sense


def _closed_set(tile: Memory, group: list[Value], parity: int) -> list[Memory]:
    """−iX pairs a row's real part with its partner's imaginary part, so a group has two halves."""
    return [tile.at(row * 2 + _imaginary(k, parity)) for k, row in enumerate(group)]


def _imaginary(member: int, parity: int) -> int:
    return member.bit_count() + parity & 1


def _turn(places: list[Memory], values: list[Value], factors: list[Value], parity: int) -> None:
    values = list(values)
    for slot, factor in enumerate(factors):
        for real in range(len(values)):
            if not _imaginary(real, parity):
                other = real ^ 1 << slot
                x, y = values[real], values[other]
                values[real], values[other] = x + factor * y, y - factor * x
    for place, value in zip(places, values, strict=True):
        place[0] = value
