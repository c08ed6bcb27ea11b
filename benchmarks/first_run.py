"""How long the first training waits for kernels to compile, optionally beside another checkout.

    python -m benchmarks.first_run [--qubits 3 5] [--beside FOLDER]

`vff train` runs twice on a Heisenberg chain, each time into a new run folder. The first run starts
with an empty kernel cache and the second reuses it, so the difference is the time to compile.
"""

import argparse
import os
import resource
import subprocess
import sys
import tempfile
from pathlib import Path

import yaml

from benchmarks.tables import print_table

PROJECT = Path(__file__).parents[1]


def rows(sizes, checkouts):
    yield "Qubits", "Checkout", "First run (CPU s)", "Second run (CPU s)", "Compiling (CPU s)"
    for qubits in sizes:
        config = {
            "model": {"kind": "heisenberg", "qubits": qubits, "jy": 0.8, "jz": 0.5, "h": 0.3},
            "ansatz": {"effort": "quick"},
        }
        for name, checkout in checkouts.items():
            with tempfile.TemporaryDirectory() as cache:
                first, second = (_seconds_to_train(config, checkout, cache) for _ in range(2))
            yield qubits, name, f"{first:.1f}", f"{second:.1f}", f"{first - second:.1f}"


def _seconds_to_train(config, checkout, cache):
    environment = os.environ | {
        "PYTHONPATH": str(checkout.resolve()),
        "NUMBA_CACHE_DIR": cache,
        "OPENBLAS_NUM_THREADS": "1",
    }
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "chain.yaml").write_text(yaml.safe_dump(config))
        command = [sys.executable, "-m", "vffcli", "train", "chain.yaml"]
        before = _children_seconds()
        done = subprocess.run(
            command, cwd=folder, env=environment, capture_output=True, text=True, check=False
        )
        if done.returncode:
            sys.exit(f"vff train failed in {checkout}:\n{done.stdout}{done.stderr}")
        return _children_seconds() - before


def _children_seconds():
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--qubits", type=int, nargs="+", default=[3, 5])
    parser.add_argument("--beside", type=Path, help="a checkout of another version of vffcli")
    arguments = parser.parse_args()
    checkouts = {"this one": PROJECT}
    if arguments.beside:
        if not (arguments.beside / "vffcli").is_dir():
            parser.error(f"{arguments.beside} has no folder vffcli")
        checkouts[arguments.beside.resolve().name] = arguments.beside
    print_table(rows(arguments.qubits, checkouts))
