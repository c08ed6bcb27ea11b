"""What a race under noise came to, in a few plain sentences."""

import math
import shlex
import textwrap

from vffcli.stages.fastforward.report import FastForwardReport
from vffcli.store.folder import RACE_PLOT, RunFolder
from vffcli.workflow.running.outcomes import RunOutcome


def race_in_words(outcome: RunOutcome) -> str:
    """Empty unless VFF and Trotter steps have a fidelity at the same time, after the start."""
    if "fastforward" not in outcome.documents:
        return ""
    report = FastForwardReport.model_validate(outcome.documents["fastforward"])
    if not report.is_race:
        return ""
    fidelities = (report.state_fidelity[name] or () for name in ("vff", "trotter"))
    rows = zip(report.times, report.trotter_cx_count, report.steps, *fidelities, strict=True)
    known = [row for row in rows if row[0] and None not in row]
    if not known:
        return ""
    time, trotter_cx, steps, ours, theirs = known[-1]
    lead = "VFF is not clearly ahead at that time."
    if report.ahead_from_step is not None:
        lead = f"VFF is ahead from time {report.ahead_from_step * report.dt:.6g} on."
    found = f"VFF found one circuit of {report.cx_count:,} CX gates whose angles set the time."
    if report.shortest_cx_count:
        found = f"VFF ran a circuit of at most {report.cx_count:,} CX gates for each time."
    rival, step = "a Trotter circuit", "step"
    if report.is_periodic:
        rival, step = "the repeated circuit", "period"
    story = (
        f"{found} To reach time {time:.6g}, {rival} takes {math.ceil(steps):,} "
        f"{step}{'s' * (steps != 1)} and {trotter_cx:,} CX gates. On this backend its fidelity "
        f"with the exact state is then {theirs:.3g}, and VFF's is {ours:.3g}. {lead}"
    )
    # These lines are not folded, so that a path can be copied.
    files = {RACE_PLOT: "The figure is", "fastforward.csv": "The numbers are in"}
    stored = RunFolder(outcome.folder).present(files)
    places = [f"{files[name]} {outcome.folder / name}" for name in stored]
    circuit = f"To see the circuit, run: vff show {shlex.quote(str(outcome.folder))} --circuit"
    return "\n".join([textwrap.fill(story, 88), *places, circuit])
