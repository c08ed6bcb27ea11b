"""Product formulas V(t) = W(t)·K(t)ᵐ·W(−t)†, over the three parts of a splitting.

K is one step of a published scheme, and W a few more cycles at either end. The angles of
the whole are a palindrome. A factor turns each term P of one part by the angle

    θ_P = 2·(w·c_P·τ + Σ b·φ_P·τ³ + Σ b′·φ_P·τ⁵),

where c_P is the term's coefficient, τ the time divided by the number of cycles, and φ_P a row of
the part's `correction_table`. The weights w of each part add up to the number of cycles. A plain
formula has the scheme's weights, no W and no b. Learning moves w, b and b′.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from vffcli.arrays import Reals
from vffcli.representations.formula.corrections import CORRECTIONS
from vffcli.representations.formula.splitting import FIRST, LAST, MIDDLE, Splitting

POWERS = np.array([1, 3, 5])


class Scheme(NamedTuple):
    """A step made of sweeps through F, M and L, forwards and backwards in turn.

    `sweeps` are the shares of the step that those of its first half take. The second half is the
    mirror image, so the step has as many cycles as there are shares. Order 1 is a single sweep.
    """

    name: str
    order: int
    sweeps: tuple[float, ...]


def _sweeps(*times: float) -> tuple[float, ...]:
    """From the times of two parts in turn, as papers list them. The last is implied."""
    shares = [times[0]]
    for time in times[1:]:
        shares.append(time - shares[-1])
    return (*shares, 0.5 - sum(shares))


_SUZUKI = 1 / (4 - 4 ** (1 / 3))
STRANG = Scheme("Strang's formula", 2, (0.5,))
# McLachlan, SIAM J. Sci. Comput. 16, 151 (1995). Omelyan, Mryglod and Folk, Comput. Phys. Commun.
# 146, 188 (2002). Blanes and Moan, J. Comput. Appl. Math. 142, 313 (2002).
SCHEMES = (
    STRANG,
    Scheme("Blanes and Moan's formula of order 4", 4, _sweeps(
        0.0792036964311957, 0.209515106613362, 0.353172906049774, -0.143851773179818,
        -0.0420650803577195,
    )),
    Scheme("Suzuki's formula of order 4", 4, (*[_SUZUKI / 2] * 4, 0.5 - 2 * _SUZUKI)),
    Scheme("McLachlan's formula of order 2", 2, _sweeps(0.1931833275037836)),
    Scheme("Omelyan's formula of order 4", 4, _sweeps(
        0.1786178958448091, 0.7123418310626054, -0.06626458266981849
    )),
    Scheme("Blanes and Moan's formula of order 6", 6, _sweeps(
        0.0502627644003922, 0.148816447901042, 0.413514300428344, -0.132385865767784,
        0.0450798897943977, 0.067307604692185, -0.188054853819569, 0.432666402578175,
        0.541960678450780,
    )),
    Scheme("the first-order formula", 1, (1.0,)),
)  # fmt: skip


class Factor(NamedTuple):
    """One use of a part's layer. Factors with the same `weight` have the same angles."""

    part: int
    weight: int
    backwards: bool = False


@dataclass(frozen=True, eq=False)
class Formula:
    """`repeats` steps of a scheme between `ends` cycles on either side.

    `weights` run from the start of the palindrome to the middle of the first step, and then comes
    that of F between two steps. `multipliers` are the b, with the shape (in W or in K, part, power
    of τ, correction).
    """

    scheme: Scheme
    repeats: int
    ends: int
    weights: Reals
    multipliers: Reals

    @classmethod
    def plain(cls, scheme: Scheme, repeats: int, ends: int = 0) -> Formula:
        """The scheme as it was published, with half as long Strang cycles at its ends."""
        multipliers = np.zeros((2, 3, 2, CORRECTIONS))
        if scheme.order == 1:
            return cls(scheme, repeats, 0, np.ones(3), multipliers)
        step = len(scheme.sweeps) * np.array([*scheme.sweeps, scheme.sweeps[-1]])
        end = 0.5 if scheme.order == 2 else 0.25
        sweeps = np.concatenate([np.full(2 * ends, end), step])
        sweeps *= (2 * ends + repeats * len(scheme.sweeps)) / (
            4 * ends * end + repeats * len(scheme.sweeps)
        )
        # F or L lies between two sweeps, and M within each.
        between = sweeps + np.append(0.0, sweeps[:-1])
        weights = np.column_stack([between, sweeps]).ravel()[:-1]
        return cls(scheme, repeats, ends, np.append(weights, 2 * sweeps[2 * ends]), multipliers)

    @property
    def cycles(self) -> int:
        return 2 * self.ends + self.repeats * len(self.scheme.sweeps)

    @property
    def parameters(self) -> Reals:
        return np.concatenate([self.weights, self.multipliers.ravel()])

    def with_parameters(self, parameters: Reals) -> Formula:
        weights, multipliers = np.split(parameters, [len(self.weights)])
        return replace(self, weights=weights, multipliers=multipliers.reshape(2, 3, 2, -1))

    @cached_property
    def sections(self) -> list[tuple[list[Factor], int]]:
        """Lists of factors in the order in which they act, each with how often it is repeated."""
        if self.scheme.order == 1:
            return [([Factor(part, part) for part in (FIRST, MIDDLE, LAST)], self.repeats)]
        parts, start = (FIRST, MIDDLE, LAST, MIDDLE), 4 * self.ends + 1
        half = list(range(len(self.weights) - 1))
        step = [*half[start:], *half[start:-1][::-1]]
        later = [len(half), *step]
        # A step of an odd number of cycles comes back to its directions after two repeats.
        period = 1 + len(self.scheme.sweeps) % 2
        repeats, extra = divmod(self.repeats - 1, period)
        opening, closing = half[:start] + step + later * extra, half[:start][::-1]
        sections, place = [], 0
        for weights, count in ((opening, 1), (later * period, repeats), (closing, 1)):
            # Each part runs forwards and backwards in turn. In F and L only free rotations feel
            # this, and it halves the error that they leave.
            factors = [
                Factor(parts[k % 4], weight, k % 4 == 3 if k % 2 else k % 8 >= 4)
                for k, weight in enumerate(weights, place)
            ]
            sections.append((factors, count))
            place += len(weights)
        return sections

    def resized(self, cycles: int) -> Formula:
        """A formula of this scheme to learn from, with the most cycles up to so many.

        It has a W where there is room for one, and keeps what is learned if W's length stays.
        """
        step = len(self.scheme.sweeps)
        shapes = [((cycles - 2 * ends) // step, ends) for ends in range(1, (step + 1) // 2 + 1)]
        repeats, ends = max(
            shapes, key=lambda shape: step * shape[0] + 2 * shape[1] * (shape[0] > 0)
        )
        if repeats < 1:
            return Formula.plain(self.scheme, max(1, cycles // step))
        if ends == self.ends:
            return replace(self, repeats=repeats)
        return Formula.plain(self.scheme, repeats, ends)

    def cx_count(self, splitting: Splitting) -> int:
        costs = [layer.cx_count for layer in splitting.layers]
        return sum(count * costs[f.part] for factors, count in self.sections for f in factors)

    @cached_property
    def parts_of_weights(self) -> dict[int, int]:
        """The part that each weight in use belongs to."""
        return {f.weight: f.part for factors, count in self.sections for f in factors if count}

    def polynomials(self, corrections: Sequence[Reals]) -> dict[int, Reals]:
        """For each weight in use, the angles as coefficients of t, t³ and t⁵: (terms, 3)."""
        totals, uses = np.zeros((2, 3))
        for factors, count in self.sections:
            for part, weight, _ in factors:
                totals[part] += count * self.weights[weight]
                uses[part] += count
        # What a part's weights lack of the whole time is shared equally among its factors.
        lacks, scales = (self.cycles - totals) / uses, 2.0 / float(self.cycles) ** POWERS
        higher = [
            table[:, :CORRECTIONS] @ self.multipliers[:, k].transpose(0, 2, 1)
            for k, table in enumerate(corrections)
        ]
        angles = {}
        for weight, part in self.parts_of_weights.items():
            linear = (self.weights[weight] + lacks[part]) * corrections[part][:, -1:]
            angles[weight] = np.hstack([linear, higher[part][int(weight > 4 * self.ends)]]) * scales
        return angles
