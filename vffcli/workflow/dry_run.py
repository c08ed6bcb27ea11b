"""What a command would spend. Nothing is submitted, and nothing is stored."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import asdict, replace
from typing import Any

from vffcli.config.backends import Exact
from vffcli.config.names import StageName
from vffcli.devices.cost import DryRunEnded, Quote
from vffcli.monitor import Monitor, Progress, Usage
from vffcli.stages.reports import Result
from vffcli.store.documents import Document
from vffcli.store.folder import RunFolder
from vffcli.workflow.batches.series import PointRunner
from vffcli.workflow.running.job import Job, compute
from vffcli.workflow.running.ownership import default_folder
from vffcli.workflow.running.plan import Options, Plan, located
from vffcli.workflow.running.run import Run

_OF_CIRCUIT = ("routed_cx_count", "routed_depth", "expected_fidelity", "physical_qubits")


def dry_run(plan: Plan, options: Options, progress: Progress) -> Document:
    """Take each stage that would sample as far as its first job. Stored stages cost nothing.

    The document has the totals, the longest circuit of all, and each stage's own figures.
    """
    runs: list[tuple[int | None, Run]]
    with located(plan.source):
        if plan.kind == "run":
            job = Job.of(plan.runs[0].problem)
            folder = RunFolder(options.out or default_folder(plan.name, job.training_key))
            runs = [(None, Run(folder, job, plan.runs[0].stages, options, progress, plan.name))]
        else:
            points = enumerate(PointRunner(plan, options, progress).runs())
            runs = [(k, run) for k, run in points if options.point in (None, k)]
        stages = [
            {"point": point, "stage": stage, **asdict(quote)}
            for point, run in runs
            for stage, quote in _quotes(run)
        ]
    routed = [one for one in stages if one["routed_cx_count"] is not None]
    longest = max(routed, key=lambda one: one["routed_cx_count"], default={})
    seconds = round(sum(one["qpu_seconds"] for one in routed), 1)
    return {
        "jobs": sum(one["jobs"] for one in stages),
        "shots": sum(one["shots"] for one in stages),
        "shots_are_bound": all(one["shots_are_bound"] for one in stages),
        "qpu_seconds": seconds if routed or not stages else None,
        **{name: longest.get(name) for name in _OF_CIRCUIT},
        "stages": stages,
    }


def _quotes(run: Run) -> Iterator[tuple[StageName, Quote]]:
    pending, config = run.pending(), run.job.problem.config
    sampled = [stage for stage in pending if config.backend_for(stage).kind != "exact"]
    is_trained = "train" not in pending
    shots, seconds = run.spent(apart_from=pending) if is_trained else (0, 0.0)
    trained: Result[Any] | None = None
    for stage in sampled:
        if is_trained and run.stored_at_other_tolerance(stage):
            continue
        if stage != "train":
            trained = trained or (run.input_of(stage) if is_trained else _train_exactly(run))
            assert trained is not None
            trained = replace(
                trained, report=trained.report.model_copy(update={"shots_used": shots})
            )
        usage = Usage(is_dry_run=True, earlier_seconds=seconds)
        try:
            compute(stage, run.job, trained, Monitor(run.progress, usage=usage))
        except DryRunEnded as ended:
            quote = ended.quote
            if "train" in sampled:
                # The circuit that the counts will give is not known yet.
                quote = replace(quote, shots_are_bound=False)
            if stage != "train":
                shots, seconds = shots + quote.shots, seconds + (quote.qpu_seconds or 0)
            yield stage, quote


def _train_exactly(run: Run) -> Result[Any]:
    job, config = run.job, run.job.problem.config
    if config.backend_for("train").kind != "exact":
        run.progress.note("the later stages are priced for a circuit trained on the exact backend")
        training = config.training.model_copy(update={"backend": Exact(), "optimizer": "auto"})
        config = config.model_copy(update={"training": training})
        job = replace(job, problem=replace(job.problem, config=config))
    return compute("train", job, None, Monitor(run.progress)).result
