"""The experiments of Cîrstoiu et al. (arXiv:1910.04292): run them, draw them, and write their page.

Each config in configs/paper/ goes through `vff run` into runs/paper/, so what is done is reused.
"""

from __future__ import annotations

import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from benchmarks.paper_figures import FIGURES
from benchmarks.paper_page import write_page
from benchmarks.paper_runs import Runs
from vffcli import resources
from vffcli.plots.files import figure_bytes
from vffcli.workflow.running.outcomes import NOT_CONVERGED

ROOT = Path(__file__).resolve().parents[1]
CONFIGS = sorted((ROOT / "configs" / "paper").glob("*.yaml"))

_DPI = 100


def main() -> None:
    folder = ROOT / "runs" / "paper"
    with ThreadPoolExecutor(resources.cores()) as pool:
        failures = [failure for failure in pool.map(lambda c: _run(c, folder), CONFIGS) if failure]
    if failures:
        sys.exit("\n".join(failures))
    publish(Runs(folder), ROOT / "docs")
    print("Wrote docs/paper.md and docs/paper/.")


def publish(runs: Runs, docs: Path) -> None:
    """Draw every figure and write the page, from the run folders alone."""
    (docs / "paper").mkdir(parents=True, exist_ok=True)
    for name, draw in FIGURES.items():
        (docs / "paper" / f"{name}.png").write_bytes(figure_bytes(draw(runs), dpi=_DPI))
    (docs / "paper.md").write_text(write_page(runs), encoding="utf-8")


def _run(config: Path, folder: Path) -> str | None:
    """What went wrong, if anything. A missed threshold is a result, and the page shows it."""
    # With --force, a folder left by an earlier version of the config is set aside.
    flags = ["--out", str(folder / config.stem), "--force", "--quiet", "--no-plots"]
    command = [sys.executable, "-m", "vffcli", "run", str(config), *flags]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    if done.returncode not in (0, NOT_CONVERGED):
        return f"{config.name} ended with exit code {done.returncode}:\n{done.stderr}"
    print(f"{config.name}: done", flush=True)
    return None


if __name__ == "__main__":
    main()
