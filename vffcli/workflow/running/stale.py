"""Stored figures that are true of what was measured, but that a new run would not give."""

from __future__ import annotations

import math

from vffcli.circuits.trotter import baseline
from vffcli.config.names import StageName
from vffcli.config.problem import Problem
from vffcli.representations.registry import registry_of
from vffcli.stages.train.report import reported_break_even
from vffcli.stages.train.resonance import error_between_steps, may_resonate, resonance_warning
from vffcli.store.documents import Document
from vffcli.store.folder import RunFolder
from vffcli.store.results import read_circuit

_REMEDY = "For current figures, run the config into a new folder with --out"
# Up to here, trying a stored circuit between its steps takes under a second.
_CHECKED_QUBITS = 8


def has_listed_baseline(document: Document) -> bool:
    """Whether a stage's Trotter steps took the terms as listed, as earlier releases always did."""
    return document.get("trotter_order") != "best"


def stale_figures(folder: RunFolder, problem: Problem, stage: StageName) -> list[str]:
    """The warnings that a stage deserves when it is reused, beside those that it stored."""
    document = folder.document(stage)
    found = [_stale_baseline(problem, stage, document)]
    if stage == "train":
        found.append(_unchecked_resonance(folder, problem, document))
    return [warning for warning in found if warning]


def _unchecked_resonance(folder: RunFolder, problem: Problem, train: Document) -> str | None:
    """Releases that stored no `trotter_order` did not try a circuit between its steps."""
    is_quick = problem.hamiltonian.qubits <= _CHECKED_QUBITS
    if "trotter_order" in train or train["warnings"] or not (is_quick and may_resonate(problem)):
        return None
    simulator = registry_of(problem).for_stage("train", train.get("representation")).simulator
    warning = resonance_warning(error_between_steps(simulator, read_circuit(folder)))
    return warning and f"{warning}. {_REMEDY}"


def _stale_baseline(problem: Problem, stage: StageName, document: Document) -> str | None:
    """A warning, if today's Trotter baseline would change what the stored stage says of it."""
    if not has_listed_baseline(document):
        return None
    is_reordered = problem.config.evolution.method == "exact"
    if stage == "train" and (stored := document.get("break_even_steps")) is not None:
        now = baseline(problem).break_even(document["cx_count"]) if is_reordered else stored
        now = reported_break_even({**document, "break_even_steps": now})
        if now is None:
            return f"the break-even step in train.json, {stored:,}, is void: it is past the horizon"
        if now != stored:
            return (
                f"the break-even step in train.json, {stored:,}, is against Trotter steps with the "
                f"terms as listed. Against their best order it is {now:,}"
            )
    elif is_reordered and stage in ("fastforward", "tomography"):
        last = math.ceil(document["steps"][-1])
        now = baseline(problem).counts(last).cx
        stored = (document.get("trotter_cx_count") or [None])[-1]
        if stored is None or now < stored:
            return (
                f"the Trotter figures of {stage} are out of date: they were measured with the "
                f"terms as listed, and their best order takes {now:,} CX to step {last:,}"
                f"{'' if stored is None else f', not {stored:,}'}. {_REMEDY}"
            )
    return None
