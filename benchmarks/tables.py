"""What the benchmarks share: Markdown tables, chosen by name on the command line."""

import multiprocessing
import sys
from concurrent.futures import ProcessPoolExecutor

from vffcli import resources


def print_table(rows):
    """Print each row as it comes. The first is the heading."""
    for k, row in enumerate(rows):
        print("|", " | ".join(map(str, row)), "|", flush=True)
        if k == 0:
            print("|---" * len(row) + "|")
    print()


def print_chosen(*tables):
    """Print the tables that the command line names, or all of them."""
    by_name = {table.__name__: table for table in tables}
    if unknown := set(sys.argv[1:]) - set(by_name):
        sys.exit(f"no table named {', '.join(unknown)}; choose from {', '.join(by_name)}")
    for name in sys.argv[1:] or by_name:
        print_table(by_name[name]())


def one_core_each():
    """A pool with a worker for each core."""
    return ProcessPoolExecutor(
        resources.cores(), multiprocessing.get_context("spawn"), initializer=_use_one_thread
    )


def spread(values, form=""):
    """The range of the values, or the one value that they share."""
    low, high = (format(pick(values), form) for pick in (min, max))
    return low if low == high else f"{low} to {high}"


def _use_one_thread():
    import scipy.linalg  # noqa: F401  Its BLAS must be loaded before it can be limited.
    from threadpoolctl import threadpool_limits

    threadpool_limits(1)


def exported(trained, steps):
    """The circuit as `vff export --format qasm2` writes it."""
    from vffcli.circuits.export import Export

    return Export(trained.gates(), trained.shape.qubits, steps, 1.0, "case").to_bytes("qasm2")
