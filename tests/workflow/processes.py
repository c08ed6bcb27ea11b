"""Starting the processes of a test."""

import os
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

HERE = Path(__file__).parent
REFUSED = "refused.log"


def environment():
    return os.environ | {
        "PYTHONPATH": os.pathsep.join([str(HERE / "loopback"), str(HERE.parents[1])]),
        "REFUSED_ADDRESSES": str(Path(REFUSED).absolute()),
        "DASK_TEMPORARY_DIRECTORY": str(Path("scratch").absolute()),
    }


def run_vff(*arguments, code=0, **variables):
    command = [sys.executable, "-m", "vffcli", *map(str, arguments)]
    env = environment() | variables
    result = subprocess.run(command, env=env, capture_output=True, text=True, timeout=600)
    assert result.returncode == code, result.stderr
    return result


@contextmanager
def background(module, *arguments, folder):
    """A Python module running in a folder of its own, with its log on `stderr`."""
    Path(folder).mkdir()
    command = [sys.executable, "-m", module, *arguments]
    with subprocess.Popen(
        command, cwd=folder, env=environment(), stderr=subprocess.PIPE, text=True
    ) as process:
        try:
            yield process
        finally:
            process.kill()


def wait_for(process, text):
    """The first line of the process's log that holds this text."""
    lines = []
    for line in process.stderr:
        if text in line:
            return line
        lines.append(line)
    raise AssertionError("".join(lines))
