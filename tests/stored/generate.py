"""Make a small run folder of each new kind: `python -m tests.stored.generate`.

Every later release must open, export and verify these, so a folder that is there is never made
again. A new kind goes beside the others of the newest format, which is the one that can hold it.
"""

import json
import subprocess
import sys
import tempfile
from pathlib import Path

import yaml

from vffcli.store.documents import NEWEST_VERSION, json_bytes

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
    "searched": {
        "model": {"kind": "heisenberg", "qubits": 3, "jz": 0.5, "h": 0.3},
        "initial_state": "010",
        "fastforward": {"times": [0.25, 1, 10], "compare": ["trotter"]},
    },
    "commuting": {
        "model": {
            "kind": "pauli",
            "terms": {f"Z{q} Z{(q + 1) % 14}": 1 + q / 10 for q in range(14)},
        },
        "initial_state": "+" * 14,
        "fastforward": {"steps": [1, 1000], "observables": ["X0"]},
    },
    "ring": {
        "model": {"kind": "xy", "qubits": 14, "h": 0.3, "periodic": True},
        "initial_state": "00000001111111",
        "fastforward": {"steps": [1, 1000], "observables": ["Z0"]},
    },
    "parts": {
        "model": {
            "kind": "pauli",
            "terms": {
                label.format(q, q + 1): coefficient
                for q in range(0, 14, 2)
                for label, coefficient in (
                    ("X{} X{}", 1),
                    ("Z{} Z{}", 0.5),
                    ("Z{}", 0.3),
                    ("X{}", 0.2),
                )
            },
        },
        "initial_state": "01" * 7,
        "fastforward": {"steps": [1, 1000], "observables": ["Z0"]},
    },
    "walk": {
        "model": {"kind": "heisenberg", "qubits": 22, "jz": 0.5},
        "initial_state": "0" * 21 + "1",
        "training": {"cost": "state"},
        "fastforward": {"steps": [1, 100], "observables": ["Z0"]},
    },
    "local": {
        "model": {
            "kind": "heisenberg",
            "qubits": 14,
            "h": [7.1, -5.2, 1.3, -9.4, 4.6, -2.5, 8.8, -6.9, 0.4, 6.2, -3.7, 9.6, -8.3, 2.9],
            "jx": 0.25,
            "jy": 0.25,
            "jz": 0.25,
        },
        "initial_state": "01" * 7,
        "training": {"threshold": 1e-2},
        "fastforward": {"steps": [1, 10], "observables": ["Z3"]},
    },
    "mitigated": {
        "model": {"kind": "heisenberg", "qubits": 3, "jz": 0.5},
        "initial_state": "010",
        "fastforward": {
            "steps": [1, 5],
            "observables": ["Z0"],
            "backend": {"kind": "aer", "device": "fake_manila", "shots": 500, "mitigation": "auto"},
        },
    },
    "formula": {
        "model": {"kind": "ising", "qubits": 7, "h": 1.05, "hz": 0.5},
        "training": {"target": {"until": 2}},
        "fastforward": {"times": [0.5, 2], "observables": ["Z3"]},
        "correlations": {"times": [0, 1, 2], "functions": [{"name": "zz", "a": "Z2", "b": "Z0"}]},
    },
    "formula_estimated": {
        "model": {"kind": "ising", "qubits": 22, "h": 1.05, "hz": 0.5},
        "training": {"target": {"until": 1}},
    },
    "correlations": {
        "model": {"kind": "xy", "qubits": 4, "h": 0.3},
        "initial_state": "ground",
        "fastforward": {"steps": [1, 10], "observables": ["echo"]},
        "correlations": {
            "times": {"stop": 4, "points": 21},
            "functions": [{"name": "g", "green": [0, 0]}, {"name": "s", "structure_factor": "Z"}],
        },
    },
    "period": {
        "model": {"kind": "circuit", "gates": [["rzz", [0, 1], 1.3], ["rx", 0, 2.9], ["ry", 1, 1]]},
        "fastforward": {"steps": [1, 1000]},
        "spectrum": {"max_steps": 100},
    },
}


def generate(root):
    for kind, config in KINDS.items():
        folder = root / kind
        if any(root.parent.glob(f"format*/{kind}")):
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
    generate(Path(__file__).parent / f"format{NEWEST_VERSION}")
