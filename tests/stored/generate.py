"""Make one small run folder of each kind in today's format: `python -m tests.stored.generate`.

Every later release must open, export and verify these, so a folder that is there is never made
again. A new format gets a new set beside the old ones.
"""

import json
import subprocess
import sys
import tempfile
from pathlib import Path

import yaml

from vffcli.store.documents import FORMAT_VERSION, json_bytes

HUBBARD = {
    "model": {"kind": "hubbard", "u": 0.1},
    "ansatz": {"kind": "layered", "layers": 3, "diagonal": 2},
    "fastforward": {"steps": [1, 10, 100]},
}
KINDS = {
    "dense": HUBBARD | {"tomography": {"steps": [10]}, "spectrum": {"max_steps": 100}},
    "fermion": {
        "model": {"kind": "xy", "qubits": 14, "h": 0.3},
        "initial_state": "00000001111111",
        "fastforward": {"steps": [1, 1000], "observables": ["Z0", "Z7"]},
    },
    "state": {
        "model": {"kind": "heisenberg", "qubits": 3, "jz": 0.5},
        "initial_state": "010",
        "training": {"cost": "state"},
        "fastforward": {"steps": [1, 10, 100]},
    },
    "sampled": {
        "model": {"kind": "single_qubit", "axis": [0.6, 0, 0.8]},
        "ansatz": {"kind": "zx"},
        "training": {"threshold": 1e-2},
        "backend": {"kind": "aer", "shots": 2000},
        "fastforward": {"steps": [1, 10]},
    },
    "sweep": HUBBARD | {"sweep": [{"model.u": [0.1, 0.2]}]},
    "grid": HUBBARD | {"grid": {"seed": [0, 1]}},
}


def generate(root):
    for kind, config in KINDS.items():
        folder = root / kind
        if folder.exists():
            continue
        with tempfile.TemporaryDirectory() as scratch:
            file = Path(scratch, f"{kind}.yaml")
            file.write_text(yaml.safe_dump(config, sort_keys=False))
            command = ["run", file, "--out", folder, "--no-plots"]
            subprocess.run([sys.executable, "-m", "vffcli", *command], check=True)
        _remove_traces_of_the_host(folder)


def _remove_traces_of_the_host(folder):
    for lock in folder.rglob(".lock"):
        lock.unlink()
    for path in folder.rglob("manifest.json"):
        manifest = json.loads(path.read_text())
        for stamp in (manifest, *manifest["stages"].values()):
            stamp["host"]["name"] = "anonymous"
        path.write_bytes(json_bytes(manifest))


if __name__ == "__main__":
    generate(
        Path(sys.argv[1]) if sys.argv[1:] else Path(__file__).parent / f"format{FORMAT_VERSION}"
    )
