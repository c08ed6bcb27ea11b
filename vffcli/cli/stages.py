"""The commands that run stages, and `vff cancel`."""

import sys
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from vffcli.cli.progress import showing_progress
from vffcli.cli.streams import emit, show
from vffcli.cli.summary import print_dry_run, print_summary
from vffcli.config.loading import read_source
from vffcli.store.documents import Document, json_bytes, versioned
from vffcli.store.folder import config_file
from vffcli.workflow.running.outcomes import RunOutcome, SeriesOutcome
from vffcli.workflow.running.plan import Command, Options, Plan, check_options, make_plan


def run_stages(
    command: Command,
    config: Path,
    overrides: Sequence[str],
    options: Options,
    *,
    json: bool,
    quiet: bool,
) -> int:
    """Run a command, print its result, and give its exit code."""
    if config.is_dir():
        options = replace(options, out=options.out or config)
    plan = make_plan(
        read_source(config_file(config), overrides), command, is_dry_run=options.is_dry_run
    )
    check_options(plan, options)
    if options.is_dry_run:
        return _dry_run(plan, options, json=json, quiet=quiet)
    with showing_progress(quiet=quiet) as progress:
        # A bad config has been refused by now, without waiting for the numerical libraries.
        from vffcli.workflow.execute import execute

        outcome = execute(plan, options, progress)
        if outcome.exit_code == 3:
            progress.warn("the threshold was not reached; the best result is stored")
    if not quiet:
        print_summary(outcome, sys.stderr if json else sys.stdout)
    if json:
        emit(json_bytes(json_document(command, outcome)))
    return outcome.exit_code


def cancel(run: Path) -> None:
    from vffcli.workflow.running.cancel import cancel_run

    line = None
    for line in cancel_run(run):
        show(line)
    if line is None:
        show(f"{run} has no unfinished jobs")


def _dry_run(plan: Plan, options: Options, *, json: bool, quiet: bool) -> int:
    with showing_progress(quiet=quiet) as progress:
        from vffcli.workflow.dry_run import dry_run

        document = dry_run(plan, options, progress)
    if not quiet:
        print_dry_run(plan.name, document, sys.stderr if json else sys.stdout)
    if json:
        emit(json_bytes(versioned(document)))
    return 0


def json_document(command: Command, outcome: RunOutcome | SeriesOutcome) -> Document:
    if isinstance(outcome, SeriesOutcome):
        return versioned(outcome.report.model_dump(mode="json"))
    if command == "run":
        stages = {str(stage): document for stage, document in outcome.documents.items()}
        return versioned({"folder": str(outcome.folder), **stages})
    return outcome.documents[command]
