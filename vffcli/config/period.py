"""Periodic dynamics: the step is one period, and its powers are the true evolution.

The period is a `circuit` model, or the product formula of any other under `method: floquet`.
"""

import math
from dataclasses import replace

from vffcli.config.correlations import DEFAULT_INTERVALS
from vffcli.config.schema import Config
from vffcli.config.sections import AUTO_DT, Spectrum, TimeRange, Times, steps_of_times
from vffcli.errors import InputError
from vffcli.hamiltonians.models.circuit import CircuitModel
from vffcli.hamiltonians.observables import ENERGY
from vffcli.hamiltonians.pauli import PauliSum
from vffcli.hamiltonians.period.product import merge_repeats


def with_period_defaults(config: Config) -> Config:
    """A circuit is always followed as it stands, and takes a time of 1 unless `dt` is given."""
    evolution = config.evolution
    if isinstance(config.model, CircuitModel):
        for key, allowed in (("method", (None, "floquet")), ("order", (1,)), ("substeps", (1,))):
            if getattr(evolution, key) not in allowed:
                raise InputError(
                    "a circuit is itself the step, and no Hamiltonian is approximated; remove "
                    "this key",
                    f"evolution.{key}",
                )
        dt = evolution.dt if "dt" in evolution.model_fields_set else 1.0
        evolution = evolution.filled(method="floquet", dt=dt)
    if evolution.is_periodic and evolution.dt == AUTO_DT:
        reason = "this is the length of a period, which cannot be chosen for you; give a number"
        raise InputError(reason, "evolution.dt")
    if evolution.is_periodic and (section := config.spectrum):
        is_given = "increment" in section.model_fields_set
        config = config.filled(spectrum=section if is_given else section.filled(increment=1.0))
    if evolution.is_periodic and (stage := config.fastforward) and stage.times:
        config = config.filled(fastforward=stage.filled(times=_whole(stage.times, evolution.dt)))
    if evolution.is_periodic and (series := config.correlations):
        times = series.times
        if isinstance(times, TimeRange) and "points" not in times.model_fields_set:
            series = series.filled(times=even_periods(times, evolution.dt))
            config = config.filled(correlations=series)
    return config.filled(evolution=evolution)


def even_periods(times: TimeRange, dt: float) -> TimeRange:
    """Every period of the range, or of a long one every k-th, since a spectrum needs even times."""
    for steps in steps_of_times([times.start, times.stop], dt):
        check_whole_periods(steps, dt, "correlations.times")
    periods = round((times.stop - times.start) / dt)
    stride = math.ceil(periods / DEFAULT_INTERVALS)
    stop = float(f"{times.stop - periods % stride * dt:.15g}")
    return times.filled(stop=stop, points=periods // stride + 1)


def _whole(times: Times, dt: float) -> Times:
    """A range that leaves its number of `points` open takes the nearest whole periods."""
    if not isinstance(times, TimeRange) or "points" in times.model_fields_set:
        return times
    for steps in steps_of_times([times.start, times.stop], dt):
        check_whole_periods(steps, dt, "fastforward.times")
    return [float(f"{count * dt:.15g}") for count in sorted({round(t / dt) for t in times.times})]


def period_terms(config: Config, built: PauliSum) -> PauliSum:
    """The terms that are applied in order, each for the time dt. Repeated ones stay apart."""
    if isinstance(config.model, CircuitModel):
        return PauliSum(built.qubits, tuple((p, c / config.evolution.dt) for p, c in built.terms))
    return replace(built, terms=tuple(merge_repeats(built.as_listed or built.terms)))


def check_whole_periods(steps: float, dt: float, key: str | None) -> None:
    if steps != round(steps):
        raise InputError(
            f"this asks for {steps:.6g} periods of dt = {dt:g}, and periodic dynamics is defined "
            "after whole periods only",
            key,
        )


def check_period(config: Config) -> None:
    """Refuse what has no meaning for the powers of a step."""
    dt, section, target = config.evolution.dt, config.fastforward, config.training.target
    asked = [("fastforward.times", n) for n in (section and section.listed_steps(dt)) or ()]
    if target and target.until:
        asked += [("training.target.until", n) for n in steps_of_times([target.until], dt)]
    # A stored config may have the default written out.
    if config.spectrum and config.spectrum.increment not in (1, Spectrum().increment):
        raise InputError(
            "the series is sampled after whole periods only, and after each; remove this key",
            "spectrum.increment",
        )
    for key, steps in asked:
        check_whole_periods(steps, dt, key)
    for index, name in enumerate((section and section.observables) or ()):
        if isinstance(config.model, CircuitModel) and str(name).lower() == ENERGY:
            raise InputError(
                "a circuit has no Hamiltonian, and so no energy; give the operator as "
                "{name: E, terms: [[Z0 Z1, 1], …]}",
                f"fastforward.observables.{index}",
            )
