import pickle
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from vffcli.config.loading import list_examples, problem_from, read_source, resolve
from vffcli.config.points import points
from vffcli.config.sections import listed
from vffcli.config.stored import resolved_yaml
from vffcli.errors import InputError

HUBBARD = "model: {kind: hubbard}\n"


@pytest.fixture
def load(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(text, *overrides, file="case.yaml"):
        Path(file).write_text(text, encoding="utf-8")
        return resolve(read_source(file, overrides))

    return run


def test_defaults(load):
    problem = load(HUBBARD)
    config = problem.config
    assert (config.name, config.seed, problem.initial_state) == ("case", 0, "00")
    assert (config.evolution.dt, config.evolution.method) == (0.1, "exact")
    assert (config.training.threshold, config.fastforward) == (1e-6, None)


def test_the_default_method_follows_the_training_backend(load):
    aer = HUBBARD + "backend: aer\n"
    assert load(aer).config.evolution.method == "trotter"
    assert load(aer, "training.backend.kind=exact").config.evolution.method == "exact"


def test_values_that_yaml_would_misread(load):
    problem = load(
        "model: {kind: xy, qubits: 4, j: −1.0D-03}\n"
        "training: {threshold: 1e-6}\nbackend: {kind: aer, shots: 1e4}\ninitial_state: 0011\n"
    )
    assert (problem.config.training.threshold, problem.config.backend.shots) == (0.000001, 10000)
    assert (problem.initial_state, problem.config.model.j) == ("0011", -0.001)


@pytest.mark.parametrize("name", ["no", "2026-01-05", "1e3", "../up", "$x$", "007"])
def test_a_name_is_text(load, name):
    assert load(f"{HUBBARD}name: {name}").config.name == name
    assert load(HUBBARD, f"name=[red]{name}").config.name == f"[red]{name}"


def test_keys_and_keywords_take_any_case(load):
    text = "model: {kind: fermi_hubbard, sites: 2, periodic: true}\nansatz: {entangler: cx}\n"
    assert load(text.upper()).config == load(text).config


def test_a_blank_section_is_present_and_a_null_one_is_not(load):
    config = load(HUBBARD + "fastforward:\nspectrum: null\n").config
    assert (config.fastforward.tolerance, config.spectrum) == (0.01, None)


def test_steps_and_observables(load):
    problem = load(HUBBARD + "fastforward: {steps: {stop: 35, every: 10}, observables: [z1, ZI]}")
    assert listed(problem.config.fastforward.steps) == [10, 20, 30]
    assert [pauli.label for pauli in problem.observables] == ["Z1"]


@pytest.mark.parametrize(
    ("text", "key", "cause"),
    [
        ("evolution: {dt: .nan}", "evolution.dt", "finite"),
        ("evolution: {dt: 0}", "evolution.dt", "greater than 0"),
        ("evolution: {dt: 0,1}", "evolution.1", "decimal point"),
        ("evolution: {order: 3}", "evolution.order", "1, 2, 4"),
        ("evolution: 0.1", "evolution", "key: value"),
        ("seed: true", "seed", "expected a number"),
        ("trainig: {}", "trainig", "did you mean 'training'"),
        ("training: {treshold: 1}", "training.treshold", "did you mean 'threshold'"),
        ("dt: 0.1", "dt", "did you mean evolution.dt"),
        ("backend: {kind: are}", "backend.kind", "did you mean 'aer'"),
        ("backend: {shots: 10}", "backend.shots", "kind: aer"),
        ("backend: {kind: ibm}", "backend.device", "required"),
        ("backend: {kind: aer, shots: 1e10}", "backend.shots", "at most 1,000,000,000"),
        ("backend: {kind: aer, device: d, noise: trapped_ion}", "backend.device", "keep"),
        (
            "backend: {kind: aer, noise: {kind: trapped_ion, scale: 1e4}}",
            "backend.noise.scale",
            "1",
        ),
        ("training: {threshold: .1, target: {fidelity: .9, steps: 9}}", "training.target", "keep"),
        ("training: {backend: aer, optimizer: lm}", "training.optimizer", "noiseless"),
        ("evolution: {method: exact}\nbackend: aer", "evolution.method", "trotter"),
        ("ansatz: {kind: zx}", "ansatz.kind", "one qubit"),
        ("ansatz: {layers: 3, max_layers: 2}", "ansatz.max_layers", "at least"),
        ("ansatz: {diagonal: [2]}", "ansatz.diagonal", "Z-weight"),
        ("ansatz: {diagonal: {sequency: 3}}", "ansatz.diagonal.sequency", "at most 2"),
        ("ansatz: {coupling: [[0, 2]]}", "ansatz.coupling.0", "from 0 to 1"),
        ("ansatz: {coupling: []}", "ansatz.coupling", "no path"),
        ("initial_state: 011", "initial_state", "has 3 qubits"),
        ("initial_state: 02", "initial_state", "0 1 + -"),
        ("fastforward: {observables: [Z0, Z2]}", "fastforward.observables.1", "does not fit"),
        ("fastforward: {observables: Z}", "fastforward.observables.0", "does not fit"),
        ("fastforward: {steps: [1, -1]}", "fastforward.steps.1", "at least 0"),
        ("fastforward: {steps: {stop: 1e9}}", "fastforward.steps.stop", "every"),
        ("fastforward: {steps: {stop: 5, every: 10}}", "fastforward.steps.stop", "first step"),
        ("tomography: {}\ntraining: {cost: state}", "tomography", "one state"),
        ('name: "a\\nb"', "name", "one line"),
    ],
)
def test_refusals_name_the_file_line_key_and_mend(load, text, key, cause):
    with pytest.raises(InputError) as refusal:
        load(HUBBARD + text)
    assert str(refusal.value).startswith(f"case.yaml:2: {key}: ")
    assert cause in refusal.value.reason


@pytest.mark.parametrize(
    ("text", "start"),
    [
        ("", "case.yaml: a config is"),
        ("seed: 1", "case.yaml:1: model: this key is required"),
        ("model:\n  qubits: 2", "case.yaml:1: model.kind: "),
        ("model:\n  kind: xy\n  qubits: true", "case.yaml:3: model.qubits: "),
        ("model:\n  kind: xy\n  qubits: 2\n  h:\n  - 1\n  - x", "case.yaml:6: model.h.1: "),
        ("model:\n  kind: pauli\n  terms:\n  - [X0, 1]\n  - [Q, 1]", "case.yaml:5: model.terms.1"),
        ("model:\n  kind: pauli\n  file: gone.txt", "case.yaml:3: model.file: "),
        ("model: {kind: xy, qubits: 4}\ntomography:", "case.yaml:2: tomography: "),
    ],
)
def test_refusals_of_the_model(load, text, start):
    with pytest.raises(InputError) as refusal:
        load(text)
    assert str(refusal.value).startswith(start)


@pytest.mark.parametrize(
    ("text", "overrides"),
    [
        ("backend: {kind: ibm, device: d, token: made-up}", []),
        ("backend: {kind: ibm, device: d, api_key:made-up}", []),
        ("backend: {token: [made-up}", []),
        ("", ["backend.token=made-up"]),
        ("", ["backend.token made-up"]),
    ],
)
def test_a_credential_is_refused_and_not_echoed(load, text, overrides):
    with pytest.raises(InputError) as refusal:
        load(HUBBARD + text, *overrides)
    assert "made-up" not in str(refusal.value)


def test_overrides(load):
    text = HUBBARD + "training: {threshold: 0.1}\nbackend: {kind: aer, shots: 5}\nspectrum: {}"
    problem = load(
        text,
        "model.u=1",
        "model.u=2",
        "fastforward.steps=[1, 1e3]",
        "initial_state=-+",
        "training.target={fidelity: 0.9, steps: 10}",
        "backend.kind=exact",
        "spectrum=null",
    )
    config = problem.config
    assert (config.model.u, config.fastforward.steps, problem.initial_state) == (2, [1, 1000], "-+")
    assert (config.training.threshold, config.training.target.steps) == (None, 10)
    assert (config.backend.kind, config.spectrum) == ("exact", None)


@pytest.mark.parametrize(
    "override", ["evolution.dt=x", "evolution.dt", "evolution..dt=1", "model.uu=1", "seed=[1"]
)
def test_a_bad_override_names_the_flag(load, override):
    with pytest.raises(InputError, match=r"^--set: "):
        load(HUBBARD, override)


def test_paths_start_at_the_config_or_for_flags_at_the_working_directory(load, tmp_path):
    Path("sub").mkdir()
    Path("sub/h.txt").write_text("X0 1")
    Path("h.txt").write_text("Z0 1")
    text = "model: {kind: pauli, file: h.txt}\ntraining: {warm_start: old}"
    problem = load(text, file="sub/case.yaml")
    assert problem.hamiltonian.labelled() == [("X0", 1)]
    assert problem.config.training.warm_start == str(tmp_path.resolve() / "sub/old")
    assert load(text, "model.file=h.txt", file="sub/case.yaml").hamiltonian.labelled() == [
        ("Z0", 1)
    ]


def test_a_mistake_in_a_hamiltonian_file_names_that_file(load):
    Path("h.txt").write_text("X0 1\nZ0 x")
    with pytest.raises(InputError, match=r"h\.txt:2: model\.file: "):
        load("model: {kind: pauli, file: h.txt}")


def test_state_vectors(load):
    text = HUBBARD + "initial_state: {file: state.npy}"
    np.save("state.npy", [0.7071, 0, 0, 0.7071j])
    np.testing.assert_allclose(load(text).initial_state, np.array([1, 0, 0, 1j]) / 2**0.5)
    for vector, cause in [
        ([1, 0], "vector of 4"),
        ([1, 1, 0, 0], "norm"),
        ([np.nan, 1, 0, 0], "norm"),
        (np.array([1, 0, 0, None]), "never loaded"),
    ]:
        np.save("state.npy", vector)
        with pytest.raises(InputError, match=f"case.yaml:2: initial_state.file: .*{cause}"):
            load(text)


def test_python_values_and_travel_to_a_worker():
    model = {"kind": "xy", "qubits": np.int64(2), "h": np.array([0.5, 1])}
    problem = problem_from({"model": model, "fastforward": {"steps": range(3)}})
    assert pickle.loads(pickle.dumps(problem)).config == problem.config
    assert (problem.config.model.h, problem.config.fastforward.steps) == ([0.5, 1], [0, 1, 2])
    with pytest.raises(InputError, match=r"model\.qubits"):
        problem_from({"model": model | {"qubits": True}})


def test_checking_a_config_loads_no_numerical_library():
    script = (
        "import sys; from vffcli.config.loading import problem_from;"
        "problem_from({'model': {'kind': 'single_qubit'}});"
        "print(*{'numpy', 'scipy', 'qiskit'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == ""


@settings(derandomize=True, database=None, deadline=None, max_examples=400)
@given(
    st.sampled_from([example.text.partition("\n")[2] for example in list_examples()]),
    st.integers(0, 400),
    st.integers(0, 12),
    st.text("ax019.,:-*&!|>[]{}\"'#e \t\n", max_size=4) | st.text(max_size=3),
)
def test_damaged_text_gives_a_problem_or_a_message(tmp_path_factory, text, start, length, patch):
    path = tmp_path_factory.getbasetemp() / "damaged.yaml"
    path.write_text(text[:start] + patch + text[start + length :], encoding="utf-8")
    try:
        source = read_source(path)
        points(source)
        outcome = resolved_yaml(resolve(source))
    except InputError as error:
        outcome = error.file and error.reason
    assert outcome
