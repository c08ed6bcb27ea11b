"""Multiplying H by s and dividing dt by s changes nothing but the units of the results."""

import io
import json
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from qiskit import qpy

import vffcli
from tests.workflow.folders import read
from vffcli.circuits.diagonalisation import Diagonalisation
from vffcli.circuits.export import Export
from vffcli.representations.state.simulator import StateSimulator

HUBBARD = {"kind": "hubbard", "u": 0.6}
AER = {"kind": "aer", "shots": 200}
CASES = {
    "dense": {"model": {"kind": "heisenberg", "qubits": 2, "jx": 2, "h": 1}, "tomography": {}},
    "trotter": {
        "model": HUBBARD,
        "evolution": {"method": "trotter", "order": 2},
        "ansatz": {"kind": "layered"},
        "training": {"target": {"fidelity": 0.9, "steps": 10}},
    },
    "fermion": {"model": {"kind": "xy", "qubits": 13, "h": 0.3}},
    "fermion, trotter": {
        "model": {"kind": "ising", "qubits": 13},
        "evolution": {"method": "trotter"},
    },
    "commuting": {"model": {"kind": "ising", "qubits": 9, "h": 0, "hz": 0.3, "periodic": True}},
    "ring": {"model": {"kind": "ising", "qubits": 9, "periodic": True}},
    "parts": {
        "model": {"kind": "heisenberg", "jz": 0.5, "h": 0.3, "bonds": [[0, 1], [2, 8]]},
        "ansatz": {"effort": "quick"},
    },
    "local": {
        "model": {"kind": "heisenberg", "qubits": 6, "h": {"uniform": [-20, 20]}},
        "ansatz": {"effort": "quick"},
        "backend": {"kind": "exact", "representation": "local"},
        "spectrum": None,
    },
    "walk": {"model": {"kind": "heisenberg", "qubits": 24}, "training": {"cost": "state"}},
    "state": {
        "model": {"kind": "heisenberg", "qubits": 3, "jz": 0.5},
        "ansatz": {"effort": "quick"},
        "training": {"cost": "state"},
    },
    "state, trotter": {
        "model": HUBBARD,
        "evolution": {"method": "trotter"},
        "ansatz": {"kind": "layered"},
        "training": {"cost": "state"},
    },
    "counts": {
        "model": {"kind": "single_qubit"},
        "training": {"threshold": 0.01},
        "backend": AER,
        "spectrum": {"max_steps": 20},
    },
}
ENERGIES = {"energies", "mode_energies", "exact_energies", "uncertainties", "resolution"}
ENERGIES |= {"energies_error", "mode_energies_error", "mode_uncertainties", "exact_deviation"}
TIMES = {"dt", "times"}


def scaled(case, scale):
    """The case with its terms written out, an offset among them."""
    sections = {"spectrum": {"max_steps": 100}, "fastforward": {"steps": [1, 30]}} | CASES[case]
    hamiltonian = vffcli.load_config(sections).hamiltonian
    terms = [[label, scale * c] for label, c in [*hamiltonian.labelled(), ("I", 0.25)]]
    return sections | {
        "model": {"kind": "pauli", "qubits": hamiltonian.qubits, "terms": terms},
        "evolution": sections.get("evolution", {}) | {"dt": 0.125 / scale},
        "initial_state": ("1" if case == "walk" else "+").rjust(hamiltonian.qubits, "0"),
    }


@cache
def results(case, scale):
    """Every figure of every stage and the export's angles, back in the units of scale 1."""
    problem = vffcli.load_config(scaled(case, scale))
    trained = vffcli.train(problem)
    stages = [s for s in ("fastforward", "tomography", "spectrum") if getattr(problem.config, s)]
    figures = {}
    for result in (trained, *(getattr(vffcli, stage)(problem, trained) for stage in stages)):
        for name, value in result.report.model_dump(exclude={"hamiltonian", "evolution"}).items():
            if value is not None and name in ENERGIES | TIMES:
                value = (np.array(value) * (scale if name in TIMES else 1 / scale)).tolist()
            figures[type(result.report).__name__, name] = (
                len(value) if name == "warnings" else value
            )
    gates, dt = Diagonalisation.from_arrays(trained.arrays).gates(), 0.125 / scale
    file = Export(gates, problem.hamiltonian.qubits, None, dt, case).to_bytes("qpy")
    circuit = qpy.load(io.BytesIO(file))[0].assign_parameters([30 * dt])
    figures["export"] = [float(angle) for gate in circuit.data for angle in gate.params]
    return figures


def agree(a, b):
    if isinstance(a, dict):
        return a.keys() == b.keys() and all(agree(a[key], b[key]) for key in a)
    if isinstance(a, list):
        return len(a) == len(b) and all(map(agree, a, b))
    return a == (pytest.approx(b, rel=1e-6, abs=1e-9) if isinstance(b, float) else b)


# About 1e±30. A power of two rounds nothing, so even a search must take the same course.
@pytest.mark.parametrize("scale", [2.0**-100, 2.0**100])
@pytest.mark.parametrize("case", CASES)
def test_units_change_nothing(case, scale):
    usual, found = results(case, 1.0), results(case, scale)
    assert {k: (usual[k], found[k]) for k in usual if not agree(usual[k], found[k])} == {}


@pytest.mark.parametrize("scale", [1e-30, 1e30])
def test_a_run_in_extreme_units_is_right_and_verifies_only_while_it_is(vff, config, scale):
    file = config(**scaled("fermion", scale) | {"ansatz": {}, "spectrum": {"max_steps": 1000}})
    vff("run", file, "--out", "run", "--no-plots")
    report = read("run/spectrum.json")
    modes = np.sort(abs(4 * np.cos(np.arange(1, 14) * np.pi / 14) + 0.6))
    assert np.divide(report["mode_energies"], scale) == pytest.approx(modes)
    vff("verify", "run")
    table = Path("run/spectrum.csv").read_text()
    for factor, code in ((1 + 1e-9, 0), (1.001, 1)):
        rows = [line.split(",") for line in table.splitlines()]
        column = rows[0].index("mode_energy")
        for row in rows[1:]:
            row[column] = row[column] and repr(factor * float(row[column]))
        Path("run/spectrum.csv").write_text("".join(",".join(row) + "\n" for row in rows))
        changed = {"mode_energies": [factor * energy for energy in report["mode_energies"]]}
        Path("run/spectrum.json").write_text(json.dumps(report | changed))
        vff("verify", "run", "--no-retrain", code=code)


def test_a_state_at_rest_is_followed_in_any_units():
    model = {"kind": "pauli", "terms": {"Z0 Z1": 1e-30, "X0 X1": 1e-30, "Y0 Y1": 1e-30}}
    problem = vffcli.load_config({"model": model, "evolution": {"dt": 1e29}})
    orbit = StateSimulator(problem).exact
    assert orbit.advance(np.ones(1, complex), 10) == pytest.approx(np.exp(-1j))
