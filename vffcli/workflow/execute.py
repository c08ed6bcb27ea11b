"""Carrying out a plan."""

from vffcli.monitor import Progress
from vffcli.store.folder import RunFolder
from vffcli.workflow.batches.series import PointRunner
from vffcli.workflow.running.job import Job
from vffcli.workflow.running.outcomes import RunOutcome, SeriesOutcome
from vffcli.workflow.running.ownership import default_folder, protect_inputs
from vffcli.workflow.running.plan import Options, Plan, located
from vffcli.workflow.running.run import Run


def execute(plan: Plan, options: Options, progress: Progress) -> RunOutcome | SeriesOutcome:
    """Do what the plan's folder does not already hold."""
    if plan.kind != "grid" and (options.workers or options.scheduler):
        progress.note("only the points of a grid run side by side; this runs in one process")
    with located(plan.source):
        if plan.kind != "run":
            series = PointRunner(plan, options, progress)
            return (
                series.complete() if options.point is None else series.complete_one(options.point)
            )
        (planned,) = plan.runs
        job = Job.of(planned.problem)
        folder = RunFolder(options.out or default_folder(plan.name, job.training_key))
        protect_inputs(folder, plan.files)
        run = Run(folder, job, planned.stages, options, progress, plan.name)
        run.complete()
        return run.outcome()
