"""`vff verify`."""

from pathlib import Path
from typing import get_args

from vffcli.cli.progress import showing_progress
from vffcli.cli.streams import emit, show
from vffcli.store.documents import json_bytes, versioned
from vffcli.workflow.verifying.compare import Question, Verification
from vffcli.workflow.verifying.verify import verify_folder

_HEADINGS: dict[Question, str] = {
    "stored figures": "Does the stored circuit have the stored figures?",
    "training again": "Does training again give the same result?",
}


def verify(run: Path, *, retrain: bool, submit: bool, json: bool, quiet: bool) -> int:
    with showing_progress(quiet=quiet) as progress:
        verification = verify_folder(run, progress, retrain=retrain, submit=submit)
    if json:
        emit(json_bytes(versioned(verification.model_dump(mode="json"))))
    elif not (quiet and verification.verified):
        _print_checks(verification)
    return 0 if verification.verified else 1


def _print_checks(verification: Verification) -> None:
    for question in get_args(Question):
        show(_HEADINGS[question])
        for check in (check for check in verification.checks if check.question == question):
            show(f"  {check.subject}: {check.status}")
            for detail in check.details:
                show(f"    {detail}")
    if verification.changed_versions:
        show("Changed versions")
        for change in verification.changed_versions:
            show(f"  {change}")
    statuses = [check.status for check in verification.checks]
    if not verification.verified:
        show(f"Not verified: {statuses.count('different')} of {len(statuses)} checks differ.")
    elif "skipped" in statuses:
        show(f"Verified in part: {statuses.count('skipped')} of {len(statuses)} checks skipped.")
    else:
        show("Verified.")
