"""From the fitted lines of a series to energy levels.

A line is one term w·exp(−iωk) of the fit. A level is what the report lists: lines that cannot be
told apart are merged into one, and its weight gives its multiplicity. A level that the data do not
support is left out, and the result is then marked as incomplete.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from vffcli.analysis.lines import SIGNIFICANCE, Lines
from vffcli.arrays import Integers, Reals

# A multiplicity may always be this far from a whole number, however small its error bar.
_LEAST_SLACK = 0.02
# It may never be further than this, however large its error bar, or rounding it would be a guess.
_MOST_SLACK = 0.3
# A level is listed only if the next line is at least so many of its widths away.
_APART = 3
# So many lines that all have whole multiplicities are no accident, and may then lie closer.
_CONVINCING = 5
# Gate errors make false lines. Those under this share of one state's weight are ignored.
_FALSE_LINE = 0.3
# A noisy series loses weight to false lines. If the rest hold at least this share, it is rescaled.
_LEAST_SHARE = 0.6


@dataclass(frozen=True)
class Level:
    """One line, or the centroid of several, in radians per sample."""

    frequency: float
    frequency_error: float
    weight: float
    weight_error: float
    width: float  # How far from the centroid the states in it may lie.
    multiplicity: int | None = None


@dataclass(frozen=True)
class FittedLevels:
    """The levels of one series, in ascending order."""

    found: tuple[Level, ...]
    complete: bool  # They account for the whole series.
    blended: bool = False  # Some hold lines that differ, but could not be counted apart.


def count_levels(lines: Lines, *, states: int, blur: float, contrast: float = 1.0) -> FittedLevels:
    """The levels of a series in which each of `states` states has the same weight.

    Lines within `blur` of each other are one level. A line whose weight is no whole number of
    states joins its neighbours inside the Fourier width, and is left out if that does not help.
    """
    groups = _group(lines.frequencies, np.arange(len(lines.weights)), blur)
    # A gate error in mid-circuit flips the sign of some γ, which gives a faint false line.
    faint = (_FALSE_LINE if contrast < 1 else _LEAST_SLACK / 4) / states
    groups = [group for group in groups if abs(lines.weights[group].sum()) > faint]
    share = 1.0
    if contrast < 1:
        held = sum(float(lines.weights[group].sum()) for group in groups)
        share = held if held >= max(_LEAST_SHARE, contrast**2 - 0.1) else 1.0
    levels = _count_groups(lines, groups, states, share, apart=0)
    if not levels.complete or levels.blended or len(levels.found) < _CONVINCING:
        levels = _count_groups(lines, groups, states, share, apart=_APART)
    if not levels.complete:
        return levels
    # All states are accounted for, so a line of one state's weight is one state, and has no width.
    found = (replace(one, width=0.0) if one.multiplicity == 1 else one for one in levels.found)
    return replace(levels, found=tuple(found))


def weigh_levels(lines: Lines, *, least: float, blur: float) -> FittedLevels:
    """The levels of one state's series, leaving out those lighter than `least`."""
    groups = _group(lines.frequencies, np.arange(len(lines.weights)), blur)
    heavy = [group for group in groups if lines.weights[group].sum() > least]
    levels = [_merged(lines, group, least, _APART) for group in heavy]
    found = tuple(level for level in levels if level and level.weight > 3 * level.weight_error)
    missing = abs(1 - sum(level.weight for level in found))
    return FittedLevels(found, missing < 0.01 + SIGNIFICANCE * lines.floor * math.sqrt(len(found)))


def mode_sums(modes: Reals) -> Reals:
    """The frequencies Σ ±ε/2 of the states of independent modes, ascending."""
    sums = np.zeros(1)
    for mode in modes:
        sums = np.sort(np.concatenate([sums - mode / 2, sums + mode / 2]))
    return sums


def equal_levels(sums: Reals, *, blur: float) -> FittedLevels:
    """The levels of states of equal weight, with these ascending frequencies."""
    groups = (sums[group] for group in _group(sums, np.arange(len(sums)), blur))
    found = (
        Level(float(one.mean()), 0.0, len(one) / len(sums), 0.0, float(np.ptp(one)), len(one))
        for one in groups
    )
    return FittedLevels(tuple(found), complete=True)


def separate_modes(levels: Sequence[Level]) -> tuple[Reals, Reals]:
    """The n frequencies ε ≥ 0 whose sums Σ ±ε/2 are these 2ⁿ states, and their standard errors.

    The gap between the two lowest states is the smallest ε, and every state has a partner that far
    away. The midpoints of those pairs are the states of the other n − 1 modes, so the step is
    repeated on them.
    """
    counts = [level.multiplicity or 0 for level in levels]
    centres = np.repeat([level.frequency for level in levels], counts)
    # Each state as a sum of levels, so that the errors follow.
    sums = np.repeat(np.eye(len(levels)), counts, axis=0)
    errors = np.array([level.frequency_error for level in levels])
    modes: list[tuple[float, float]] = []
    while len(centres) > 1:
        lower, upper = _pair_off(centres)
        gap = (sums[upper] - sums[lower]).mean(axis=0)
        mode = float(np.mean(centres[upper] - centres[lower]))
        modes.append((abs(mode), float(np.linalg.norm(gap * errors))))
        centres, sums = (centres[lower] + centres[upper]) / 2, (sums[lower] + sums[upper]) / 2
    frequencies, frequency_errors = np.array(sorted(modes)).T
    return frequencies, frequency_errors


def _pair_off(centres: Reals) -> tuple[list[int], list[int]]:
    """The lower and upper state of each pair. Pairs are as far apart as the lowest two states."""
    order = np.argsort(centres, kind="stable")
    gap = centres[order[1]] - centres[order[0]]
    free = np.ones(len(centres), dtype=bool)
    lower, upper = [], []
    for state in order.tolist():
        if free[state]:
            free[state] = False
            partner = int(np.argmin(np.where(free, np.abs(centres - centres[state] - gap), np.inf)))
            free[partner] = False
            lower.append(state)
            upper.append(partner)
    return lower, upper


def _group(frequencies: Reals, members: Integers, blur: float) -> list[Integers]:
    """Split ascending lines at their widest gaps, until no group is wider than `blur`."""
    groups, waiting = [], [members] if len(members) else []
    while waiting:
        group = waiting.pop()
        if np.ptp(frequencies[group]) <= blur:
            groups.append(group)
        else:
            cut = int(np.argmax(np.diff(frequencies[group]))) + 1
            waiting += [group[cut:], group[:cut]]
    return groups


def _count_groups(
    lines: Lines, groups: list[Integers], states: int, share: float, *, apart: float
) -> FittedLevels:
    """Make a level of each group, or of a few neighbouring ones, whose weight counts whole states.

    `share` is the weight that all true lines hold together, which noise takes below 1.
    """
    fourier = math.tau / lines.samples
    found: list[Level] = []
    start, blended = 0, False
    while start < len(groups):
        for stop in range(start + 1, len(groups) + 1):
            members = np.concatenate(groups[start:stop])
            if stop > start + 1 and np.ptp(lines.frequencies[members]) > fourier:
                break
            if level := _counted(lines, members, states / share, 1 - share, apart):
                found.append(level)
                start, blended = stop - 1, blended or stop > start + 1
                break
        start += 1
    return FittedLevels(
        tuple(found), sum(one.multiplicity or 0 for one in found) == states, blended
    )


def _counted(
    lines: Lines, members: Integers, scale: float, loss: float, apart: float
) -> Level | None:
    """These lines as one level, or None unless their weight is surely a whole number of states.

    `scale` turns a weight into a number of states, and `loss` is the share of weight lost to noise.
    """
    count = scale * float(lines.weights[members].sum())
    if round(count) < 1 or (level := _merged(lines, members, _FALSE_LINE / scale, apart)) is None:
        return None
    error = scale * level.weight_error
    slack = min(_MOST_SLACK, _LEAST_SLACK + 4 * error + abs(loss) * count)
    if abs(count - round(count)) > slack or error > _MOST_SLACK:
        return None
    # No state of m lies more than √(m − 1) standard deviations from their mean.
    width = level.width * math.sqrt(max(round(count) - 1, 1))
    return replace(level, width=width, multiplicity=round(count))


def _merged(lines: Lines, members: Integers, faint: float, apart: float) -> Level | None:
    """These lines as one level, at their weighted mean frequency.

    The result is None if another line, heavier than `faint`, lies within `apart` widths of it.
    """
    weights, frequencies = lines.weights[members], lines.frequencies[members]
    weight = float(weights.sum())
    centre = float(weights @ frequencies) / weight
    offsets = frequencies - centre
    response = weights @ lines.frequency_noise[members] + offsets @ lines.weight_noise[members]
    error = float(np.linalg.norm(response)) / weight
    # Each line limits the spread that can go unseen here, so the tightest limit holds for all.
    hidden = float(np.min(np.abs(weights) * lines.hidden[members]))
    width = math.sqrt((abs(float(weights @ offsets**2)) + hidden) / weight)
    others = np.delete(lines.frequencies, members)[np.delete(lines.weights, members) > faint]
    room = np.abs(others - centre).min(initial=lines.band or math.pi)
    if apart * math.hypot(width, error) > room:
        return None
    weight_error = float(np.linalg.norm(lines.weight_noise[members].sum(axis=0)))
    return Level(centre, error, weight, weight_error, width)
