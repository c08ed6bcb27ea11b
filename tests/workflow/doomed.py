"""`python -m tests.workflow.doomed vff|dask ARGS`: the command, killed in its 51st iteration."""

import os
import signal
import sys
from importlib.metadata import entry_points

from vffcli.workflow.running import journal


def reached(self, iteration, *, original=journal.KeptJournal.reached):
    if iteration > 50:
        os.kill(os.getpid(), signal.SIGKILL)
    original(self, iteration)


if __name__ == "__main__":
    journal.SAVE_SECONDS = 0
    journal.KeptJournal.reached = reached
    del sys.argv[0]
    entry_points(group="console_scripts")[sys.argv[0]].load()()
