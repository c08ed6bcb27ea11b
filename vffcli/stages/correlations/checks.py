"""What `correlations` cannot do."""

from __future__ import annotations

from vffcli import limits
from vffcli.config.correlations import DEFAULT_INTERVALS, Correlations
from vffcli.config.period import check_whole_periods, even_periods
from vffcli.config.problem import Eigenstate, Problem
from vffcli.config.sections import TimeRange, steps_of_times
from vffcli.errors import InputError
from vffcli.hamiltonians.correlations import Function
from vffcli.representations.registry import registry_of
from vffcli.stages.checks import check_backend
from vffcli.stages.correlations.operators import read_functions


def chosen_times(problem: Problem) -> list[float]:
    """Distinct and ascending."""
    times = problem.config.section("correlations").times
    if times is None:
        until = problem.until
        stop = until.time if until else DEFAULT_INTERVALS * problem.config.evolution.dt
        times = TimeRange(stop=stop, points=DEFAULT_INTERVALS + 1)
        if problem.is_periodic:
            times = even_periods(times, problem.config.evolution.dt)
    return sorted(set(times.times if isinstance(times, TimeRange) else times))


def check_correlations(problem: Problem, *, is_dry_run: bool = False) -> None:
    config, qubits = problem.config, problem.hamiltonian.qubits
    section: Correlations = config.section("correlations")
    if config.training.cost == "state":
        raise InputError(
            "⟨A(t)·B⟩ evolves both the state ψ and Bψ, and `cost: state` trains a circuit for ψ "
            "alone; train with `cost: lhst`, or up to a time with `training.target.until`",
            "training.cost",
        )
    functions, times = read_functions(problem), chosen_times(problem)
    _check_times(problem, max(map(abs, times)))
    _check_sites(problem, functions)
    if problem.is_periodic:
        _check_periodic(problem, times)
    if (
        values := len(times) * sum(len(one.pairs) for one in functions)
    ) > limits.CORRELATION_VALUES:
        raise InputError(
            f"these functions have {values:,} values in all, and the limit is "
            f"{limits.CORRELATION_VALUES:,}; ask for fewer times",
            "correlations.times",
        )
    is_sampled = config.backend_for("correlations").kind != "exact"
    if section.beta is None and (is_sampled or isinstance(problem.initial_state, Eigenstate)):
        from vffcli.stages.initial_state import check_state

        check_state(problem, needs_circuit=is_sampled)
    if is_sampled:
        check_backend(problem, "correlations", qubits + 1, is_dry_run=is_dry_run)
    elif qubits > (limits.STATE_QUBITS if section.beta is None else limits.DENSE_QUBITS):
        pairs = [pair for function in functions for pair in function.needed]
        registry_of(problem).for_stage("correlations").simulator.correlator(pairs, section.beta)


def _check_times(problem: Problem, last: float) -> None:
    until, dt = problem.until, problem.config.evolution.dt
    if until and not until.allows(last / dt):
        raise InputError(
            f"time {last:g} is past `training.target.until`, {until.time:g}, where the circuit "
            "ends; stop there, or train up to a later time",
            "correlations.times",
        )
    if last > limits.STEP * dt:
        raise InputError(
            f"time {last:g} is more than {limits.STEP:.0e} steps of dt = {dt:g}, where rounding "
            f"decides the phases; stop at {limits.STEP * dt:g}",
            "correlations.times",
        )


def _check_periodic(problem: Problem, times: list[float]) -> None:
    dt = problem.config.evolution.dt
    for steps in steps_of_times(times, dt):
        check_whole_periods(steps, dt, "correlations.times")
    if problem.config.section("correlations").beta:
        raise InputError(
            "periodic dynamics conserves no energy, and so has no finite temperature; use "
            "infinite, or an initial state",
            "correlations.temperature",
        )


def _check_sites(problem: Problem, functions: list[Function]) -> None:
    """A momentum along the order of the qubits means nothing unless that order is a line."""
    model = problem.config.model
    lattice, sites = getattr(model, "lattice", None), getattr(model, "sites", None)
    is_plane = lattice is not None and (
        min(lattice.shape) > 1 or lattice.sites > max(lattice.shape)
    )
    for index, function in enumerate(functions):
        if function.momenta and (is_plane or sites not in (None, problem.hamiltonian.qubits)):
            raise InputError(
                "this needs a chain or ring with one qubit on each site. For other models, give "
                "`a` and `b` as sums with the phases exp(∓iq·r) as their coefficients",
                f"correlations.functions.{index}.structure_factor",
            )
