import json
from pathlib import Path

import numpy as np
import pytest
from qiskit import qasm2
from qiskit.quantum_info import Pauli, Statevector

from benchmarks.fermions import STEPS, by_hand, chain


@pytest.mark.parametrize(("kind", "axis"), [("xy", "Z"), ("ising", "X")])
def test_report_and_export_past_the_dense_limit_match_the_solution_by_hand(vff, config, kind, axis):
    sections = chain(kind, 14)
    vff("run", config(ansatz={}, **sections), "--out", "run", "--no-plots")
    assert json.loads(Path("run/train.json").read_text())["representation"] == "fermion"
    observables = json.loads(Path("run/fastforward.json").read_text())["observables"]
    expected = by_hand(sections)
    assert np.abs(expected).max() < 0.9
    assert [observables[f"{axis}{q}"][-1] for q in range(14)] == pytest.approx(expected, abs=1e-8)

    text = vff("export", "run", "--steps", str(STEPS), "--format", "qasm2").stdout
    circuit = qasm2.loads(text, custom_instructions=qasm2.LEGACY_CUSTOM_INSTRUCTIONS)
    state = Statevector.from_label(sections["initial_state"]).evolve(circuit)
    found = [state.expectation_value(Pauli(axis), [q]).real for q in range(14)]
    assert found == pytest.approx(expected, abs=1e-8)


def test_a_large_chain_that_is_not_free_is_refused_with_the_reason(vff, config):
    result = vff("train", config(model={"kind": "heisenberg", "qubits": 30}), code=2)
    assert "until: T" in result.stderr
    assert "interacting" in vff("inspect", "case.yaml").stdout


def test_auto_gives_the_dense_figures_from_rotations(vff, config):
    sections = chain("ising", 9) | {"ansatz": {}, "initial_state": "random"}
    case = config(
        **sections | {"evolution": {"method": "trotter"}, "fastforward": {"steps": [1, 30]}}
    )
    found = {}
    for name in ("auto", "dense"):
        chosen = ("--set", f"backend.representation={name}")
        vff(
            "train",
            case,
            "--out",
            name,
            "--no-plots",
            *chosen,
            "--set",
            "training.max_iterations=0",
            code=None,
        )
        found[name] = json.loads(Path(name, "train.json").read_text())
    assert (found["auto"]["representation"], found["dense"]["representation"]) == (
        "fermion",
        "dense",
    )
    for field in ("trotter_error", "trotter_error_hs"):
        assert found["auto"][field] == pytest.approx(found["dense"][field], abs=1e-10)
    assert found["auto"]["converged"]
    vff("fastforward", case, "--out", "forward", "--no-plots")
    report = json.loads(Path("forward/fastforward.json").read_text())
    assert None not in (*report["state_fidelity"]["vff"], *report["observables"]["Z3"])
