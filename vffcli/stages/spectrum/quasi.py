"""Quasi-energies: the eigenphases of a period over dt, which hold modulo 2π/dt.

A series of whole periods has its lines on a circle. The circle is cut in its widest gap, so that
the fit and its checks see ordinary levels. In the end they are folded into (−π/dt, π/dt].
"""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any

import numpy as np

from vffcli.arrays import Reals
from vffcli.matrices.levels import wrap
from vffcli.representations.simulator import Phases, Reference

# A phase this near to −π is π but for the rounding of the fit.
_ROUNDING = 1e-9
_OF_LEVELS = ("energies_error", "uncertainties", "multiplicities", "weights", "weights_error")


def cut_open(source: Phases) -> Phases:
    """The same phases modulo 2π, shifted so that their widest gap lies at ±π."""
    circle = np.sort(wrap(source.occupied))
    gaps = np.diff(circle, append=circle[0] + math.tau)
    centre = float(circle[gaps.argmax()] + gaps.max() / 2 - math.pi)
    return replace(source, phases=wrap(source.phases - centre), mean=source.mean + centre)


def quasi_levels(
    source: Phases, reference: Reference, constant: float, dt: float
) -> tuple[Phases, Reference]:
    """D's phases and the true levels, both in the one range of 2π that `cut_open` chooses.

    A quasi-energy times dt is D's phase plus the `constant`.
    """
    source = cut_open(source)
    source = replace(source, origin=(source.mean + constant) / dt)
    if reference.levels is None:
        return source, reference
    levels = source.origin + wrap((reference.levels - source.origin) * dt) / dt
    order = np.argsort(levels)
    weights = None if reference.weights is None else reference.weights[order]
    return source, Reference(None, levels[order], weights)


def folded(energies: Reals, dt: float) -> Reals:
    """Energies modulo 2π/dt, in (−π/dt, π/dt]."""
    phases = wrap(energies * dt)
    return np.asarray(np.where(phases < _ROUNDING - math.pi, phases + math.tau, phases) / dt)


def folded_figures(figures: dict[str, Any], dt: float) -> dict[str, Any]:
    """The report's fields with the levels folded, and ascending again."""
    figures = dict(figures)
    if figures.get("energies"):
        energies = folded(np.array(figures["energies"]), dt)
        order = np.argsort(energies)
        figures["energies"] = energies[order].tolist()
        for name in filter(figures.get, _OF_LEVELS):
            figures[name] = [figures[name][k] for k in order]
    if figures.get("exact_energies"):
        figures["exact_energies"] = sorted(folded(np.array(figures["exact_energies"]), dt).tolist())
    return figures
