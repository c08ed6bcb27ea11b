import jsonschema
import numpy as np
import pytest
import yaml

from vffcli.config.loading import list_examples, read_source, resolve
from vffcli.config.points import points
from vffcli.config.schema import json_schema
from vffcli.config.stored import resolved_yaml

EXAMPLES = {example.name: example.text for example in list_examples()}
SERIES = {
    "seeds draw axes": "model: single_qubit\ngrid: {seed: [0, 1]}",
    "kinds": "model: hubbard\nbackend: {kind: aer, shots: 7}\ngrid: {backend.kind: [exact, aer]}",
    "goals": "model: hubbard\ngrid: {training.target: [null, {fidelity: 0.9, steps: 9}]}",
    "text": "model: hubbard\nname: 1.50\ngrid: {initial_state: [01, 10]}",
    "models": "model: {qubits: 2}\ngrid: {model.kind: [xy, ising]}",
    "one file": "model: {kind: pauli, file: h.txt}\nsweep: [{evolution.dt: [0.1, 0.2]}]",
    "files": "model: pauli\ngrid: {model.file: [h.txt]}",
}


def stored(text, folder):
    """A source, and the source that its run folder would hold."""
    (folder / "case.yaml").write_text(text, encoding="utf-8")
    (folder / "h.txt").write_text("XII 0.1\nIIZ 1e-17")
    source = read_source(folder / "case.yaml")
    (folder / "run").mkdir()
    (folder / "run/config.yaml").write_text(resolved_yaml(resolve(source)), encoding="utf-8")
    return source, read_source(folder / "run/config.yaml")


@pytest.mark.parametrize("name", [*EXAMPLES, *SERIES])
def test_a_stored_config_gives_the_same_runs(tmp_path, name):
    def runs(source):
        problems = map(resolve, [point.source for point in points(source)] or [source])
        return [(problem.config.model_dump(), problem.hamiltonian) for problem in problems]

    source, copy = stored((EXAMPLES | SERIES)[name], tmp_path)
    assert runs(copy) == runs(source)


@pytest.mark.parametrize("series", ["", "grid: {seed: [0, 1]}"])
def test_a_stored_config_names_nothing_outside_its_folder(tmp_path, series):
    np.save(tmp_path / "psi.npy", np.eye(8)[0])
    _, copy = stored(
        "model: {kind: pauli, file: h.txt, qubit_order: left_first}\n"
        "initial_state: {file: psi.npy}\ntraining: {warm_start: old}\n" + series,
        tmp_path,
    )
    data = copy.root.plain()
    assert data["model"]["terms"] == [["X0", "0.1"], ["Z2", "1.0e-17"]]
    assert data["initial_state"] == {"file": "state.npy"}
    assert data["training"]["warm_start"] == "warm_start"


def test_a_drawn_axis_is_pinned(tmp_path):
    source, copy = stored("model: single_qubit", tmp_path)
    assert resolve(copy.with_values({"seed": 9})).hamiltonian == resolve(source).hamiltonian


@pytest.fixture(scope="module")
def validator():
    jsonschema.Draft202012Validator.check_schema(json_schema())
    return jsonschema.Draft202012Validator(json_schema())


@pytest.mark.parametrize("name", EXAMPLES)
def test_the_schema_accepts_every_example_and_its_stored_form(tmp_path, validator, name):
    stored(EXAMPLES[name], tmp_path)
    for file in ("case.yaml", "run/config.yaml"):
        validator.validate(yaml.safe_load((tmp_path / file).read_bytes()))


@pytest.mark.parametrize(
    ("text", "valid"),
    [
        ("model: hubbard\nbackend: aer\nfastforward:\nspectrum: {}", True),
        ("model: {kind: pauli, terms: {XX: 1}}\nfastforward: {observables: Z0}", True),
        ("seed: 1", False),
        ("model: {qubits: 2}", False),
        ("model: {kind: xy, qubits: 0}", False),
        ("model: {kind: hubbard, qubits: 2}", False),
        ("model: hubbard\nevolution: {dt: 0}", False),
        ("model: hubbard\nevolution: {order: 3}", False),
        ("model: hubbard\nbackend: {shots: 1}", False),
        ("model: hubbard\nbackend: {kind: aer, shots: 0}", False),
        ("model: hubbard\ntraining: {threshold: 2}", False),
    ],
)
def test_the_schema_tells_good_from_bad(validator, text, valid):
    assert validator.is_valid(yaml.safe_load(text)) == valid


def test_the_schema_describes_every_key():
    schema = json_schema()
    for section in [schema, *schema["$defs"].values()]:
        for key, entry in section["properties"].items():
            target = schema["$defs"].get(entry.get("$ref", "").rpartition("/")[2], {})
            assert key == "kind" or (target | entry).get("description"), key
