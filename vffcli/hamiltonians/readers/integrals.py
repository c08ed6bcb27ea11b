"""Fill in the integrals that an FCIDUMP leaves out because symmetry makes them equal to others.

Real integrals over any orbitals have the fourfold symmetry (pq|rs) = (rs|pq) = (qp|sr) = (sr|qp).
Call (qp|rs) the *partner* of (pq|rs). Over real orbitals the two are equal, which makes the
symmetry eightfold, and files list only one of them. Over complex orbitals, such as those of
definite momentum or angular momentum, they differ, and a partner that is not listed is zero. So
the same lines can stand for two Hamiltonians, and the reader has to find out which is meant.
"""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from vffcli import limits
from vffcli.errors import InputError

# (p, q, r, s) for (pq|rs), (p, q) for h_pq, and () for the constant. Orbitals count from 1.
Indices = tuple[int, ...]

# Copies of one integral may differ by this share of the largest. It allows for printed digits and
# for the rounding of an integral transformation; a wrong convention differs by far more.
_AGREEMENT = 1e-7
_SAY_WHICH = "add PERMSYM=8 to the header if the orbitals are real, or PERMSYM=4 if complex"


class Integral(NamedTuple):
    """One line of the file."""

    indices: Indices
    value: float
    line: int


class HeaderSymmetry(NamedTuple):
    """What the header says about the orbitals."""

    fold: int | None  # 8 or 4, where it says so outright.
    lz: Sequence[int]  # Each orbital's angular momentum about the axis, if any is not zero.
    has_k_points: bool


def all_integrals(
    listed: Iterable[Integral], header: HeaderSymmetry
) -> list[tuple[Indices, float]]:
    """Every integral, listed or implied, in an order that does not depend on the lines' order."""
    rows = _within_limit(listed)
    tolerance = _AGREEMENT * max((abs(row.value) for row in rows if row.indices), default=0)
    fold = header.fold or _infer_fold(rows, header, tolerance)
    values = _distinct(rows, fold, tolerance)
    return [
        (indices, values[least].value)
        for least in sorted(values, key=lambda indices: (len(indices), indices))
        for indices in sorted(_equivalent(least, fold))
    ]


def _within_limit(listed: Iterable[Integral]) -> list[Integral]:
    """Stop reading as soon as it is certain that H has too many terms."""
    rows, on_four_orbitals = [], set()
    for row in listed:
        rows.append(row)
        if row.value and len(set(row.indices)) == 4:
            on_four_orbitals.add(min(_equivalent(row.indices, 8)))
            # Each has eight Pauli strings to itself: those that move electrons of opposite spins.
            if 8 * len(on_four_orbitals) > limits.TERMS:
                reason = f"the integrals give more terms than the limit of {limits.TERMS:,}"
                raise InputError(f"{reason}; choose an active space", line=row.line)
    return rows


def _equivalent(indices: Indices, fold: int) -> set[Indices]:
    """The integrals that a fourfold or an eightfold symmetry makes equal to this one."""
    if len(indices) < 4:
        return {indices, indices[::-1]}
    p, q, r, s = indices
    fourfold: set[Indices] = {(p, q, r, s), (r, s, p, q), (q, p, s, r), (s, r, q, p)}
    return fourfold if fold == 4 else fourfold | _equivalent((q, p, r, s), 4)


def _distinct(rows: Sequence[Integral], fold: int, tolerance: float) -> dict[Indices, Integral]:
    """The first line of each set of equal integrals, under the least indices of the set."""
    first: dict[Indices, Integral] = {}
    worst = (0.0, 0)
    for row in rows:
        earlier = first.setdefault(min(_equivalent(row.indices, fold)), row)
        worst = max(worst, (abs(earlier.value - row.value), row.line))
    if worst[0] > tolerance:
        rule = "real orbitals have (pq|rs) = (qp|rs)" if fold == 8 else "(pq|rs) = (qp|sr)"
        raise InputError(
            f"an earlier line gives this integral another value; in chemists' notation {rule} = "
            "(rs|pq), and both spins share one set of integrals",
            line=worst[1],
        )
    return first


def _infer_fold(rows: Sequence[Integral], header: HeaderSymmetry, tolerance: float) -> int:
    """8 if the orbitals are real and 4 if they are complex. A file that fits both is refused."""
    first = _distinct(rows, 4, tolerance)

    def partner(row: Integral) -> Integral | None:
        p, q, r, s = row.indices
        return first.get(min(_equivalent((q, p, r, s), 4)))

    def partner_value(row: Integral) -> float:
        return other.value if (other := partner(row)) else 0

    two_body = [row for row in rows if len(row.indices) == 4]
    # Only these integrals make the two readings differ.
    unequal = [row for row in two_body if abs(row.value - partner_value(row)) > tolerance]
    alone = [row for row in unequal if partner(row) is None]
    if header.lz:
        _check_lz(rows, alone, header.lz, tolerance)
        return 4
    if not unequal:
        return 8
    # A repulsion has |(pq|pq)| ≤ (pq|qp) over any orbitals, by the Cauchy–Schwarz inequality.
    too_large = [
        row
        for row in unequal
        if row.indices[:2] == row.indices[2:] and abs(row.value) > abs(partner_value(row))
    ]
    if len(alone) == len(unequal) and not _lists_conjugates(alone):
        # So complex orbitals have exchange integrals (pq|qp), whose pairs run in opposite ways.
        # Writers of real orbitals put both pairs in the same order, as in p ≥ q and r ≥ s.
        if too_large or all((p > q) == (r > s) for (p, q, r, s), _, _ in alone):
            return 8
        if not header.has_k_points:
            raise InputError(
                "this integral (pq|rs) is listed without (qp|rs), which is equal to it over real "
                f"orbitals and may be zero over complex ones; {_SAY_WHICH}",
                line=next(line for (p, q, r, s), _, line in alone if (p > q) != (r > s)),
            )
    elif too_large:
        raise InputError(
            "the integrals lack the symmetry of real orbitals, and this (pq|pq) exceeds (pq|qp), "
            "as in physicists' notation; an FCIDUMP needs chemists' notation, (pq|rs) = ⟨pr|qs⟩. "
            f"If it is in that already, {_SAY_WHICH}",
            line=too_large[0].line,
        )
    return 4


def _lists_conjugates(alone: Sequence[Integral]) -> bool:
    """Whether each (pq|rs) has its (qp|sr) listed too, so that the file leaves nothing implied."""
    listed = {row.indices for row in alone}
    return all((q, p, s, r) in listed for p, q, r, s in listed)


def _check_lz(
    rows: Sequence[Integral], alone: Sequence[Integral], lz: Sequence[int], tolerance: float
) -> None:
    """Refuse integrals that do not fit the angular momenta in the header.

    Orbitals of definite Lz have only the integrals that conserve it. Where a partner conserves it
    too, it is as large as the integral itself, so a fourfold listing would have both.
    """

    def change(indices: Indices) -> int:
        return sum(lz[p - 1] for p in indices[::2]) - sum(lz[q - 1] for q in indices[1::2])

    for row in rows:
        if change(row.indices) and abs(row.value) > tolerance:
            raise InputError(
                "this integral does not conserve the Lz that SYMLZ gives; remove SYMLZ if the "
                "orbitals are real, and otherwise write each (pq|rs) with p and r conjugated",
                line=row.line,
            )
    for row in [] if _lists_conjugates(alone) else alone:
        if not change(row.indices[:2]):
            raise InputError(
                "SYMLZ marks complex orbitals, but this integral (pq|rs) is listed without "
                "(qp|rs), which conserves Lz too; list that as well, even if it is zero",
                line=row.line,
            )
