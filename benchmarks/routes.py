"""Draws docs/routes.png: which circuit `auto` keeps for an XYZ chain, by its size and last time."""

from pathlib import Path

import numpy as np
from matplotlib.colors import ListedColormap
from matplotlib.patches import Patch

import vffcli
from benchmarks.tables import one_core_each
from vffcli.plots.style import new_figure

SIZES = 3, 4, 5, 6, 7, 8
TIMES = 1, 4, 16, 64, 256
XYZ = {"kind": "heisenberg", "jy": 0.8, "jz": 0.5, "h": 0.3}
SHADES = {"Product formula": "#F3E5C0", "W·D·W†": "#BBD8EC"}


def kept(case):
    """Whether the circuit is W·D·W†, and its CX count."""
    qubits, until = case
    report = vffcli.train(
        vffcli.load_config({"model": XYZ | {"qubits": qubits}}, until=until)
    ).report
    assert report.converged
    print(qubits, until, report.representation, report.cx_count, flush=True)
    return report.representation != "formula", report.cx_count


def draw(found):
    figure, ((axes,),) = new_figure("CX gates of the shortest circuit for an XYZ chain")
    axes.imshow(
        found[..., 0], cmap=ListedColormap(list(SHADES.values())), origin="lower", aspect="auto"
    )
    for (row, column), length in np.ndenumerate(found[..., 1]):
        axes.text(column, row, f"{length:,}", ha="center", va="center")
    axes.set_xticks(range(len(TIMES)), TIMES)
    axes.set_yticks(range(len(SIZES)), SIZES)
    axes.set(xlabel="last time $T$", ylabel="qubits")
    axes.grid(visible=False)
    handles = [Patch(color=shade, label=name) for name, shade in SHADES.items()]
    figure.legend(handles=handles, loc="outside lower center", ncols=2, frameon=False)
    figure.savefig(
        Path(__file__).parents[1] / "docs/routes.png", dpi=150, metadata={"Software": None}
    )


if __name__ == "__main__":
    with one_core_each() as pool:
        cases = [(qubits, until) for qubits in SIZES for until in TIMES]
        draw(np.reshape(list(pool.map(kept, cases)), (len(SIZES), len(TIMES), 2)))
