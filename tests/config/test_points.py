import pytest

from vffcli.config.loading import read_source, resolve
from vffcli.config.points import points
from vffcli.errors import InputError

CHAIN = "model: {kind: heisenberg, qubits: 2, jz: 9}\n"


@pytest.fixture
def expand(tmp_path):
    def run(text, *overrides):
        (tmp_path / "case.yaml").write_text(text)
        return points(read_source(tmp_path / "case.yaml", overrides))

    return run


def test_a_plain_config_has_no_points(expand):
    assert expand(CHAIN) == []


def test_legs_run_in_order_and_last_values_persist(expand):
    found = expand(CHAIN + "sweep:\n- {model.jz: [1, 2]}\n- {model.jx: [3, 4], model.jy: [5, 6]}")
    configs = [resolve(point.source).config for point in found]
    couplings = [(c.model.jx, c.model.jy, c.model.jz) for c in configs]
    assert couplings == [(1, 1, 1), (1, 1, 2), (3, 5, 2), (4, 6, 2)]
    assert found[2].values == {"model.jz": 2, "model.jx": 3, "model.jy": 5}
    assert all(config.sweep is None for config in configs)


def test_a_grid_is_the_full_product_with_typed_values(expand):
    found = expand(CHAIN + "grid: {seed: [0, 1e1], initial_state: [01, 10]}")
    values = [tuple(point.values.values()) for point in found]
    assert values == [(0, "01"), (0, "10"), (10, "01"), (10, "10")]


def test_the_base_need_not_be_complete(expand):
    found = expand("model: xy", "grid.model.qubits=[2, 3]")
    assert [resolve(point.source).hamiltonian.qubits for point in found] == [2, 3]


def test_a_grid_over_sections_and_list_entries(expand):
    text = "model: {kind: pauli, terms: [[X0, 1]]}\n"
    found = expand(text + "grid: {model.terms.0.1: [2], backend: [exact, {kind: aer, shots: 1e2}]}")
    assert [point.values for point in found] == [
        {"model.terms.0.1": 2, "backend": "exact"},
        {"model.terms.0.1": 2, "backend": {"kind": "aer", "shots": 100}},
    ]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("grid:\n  model.h:\n  - 1\n  - x", r":5: model.h: expected a number.*point 1"),
        ("grid:\n  model.hh: [1]", ":3: model.hh: .*did you mean 'h'"),
        ("grid: {seed: 1}", ":2: grid.seed: expected a dotted key with a list"),
        ("grid: {seed: []}", "empty list"),
        ("grid: {sweep: [1]}", "of its own"),
        ("grid: {seed: [1]}\nsweep: [{seed: [1]}]", "keep one"),
        ("sweep:\n- {model.jx: [1, 2], model.jy: [1]}", ":3: sweep.0: .*one length"),
        ("grid:\n" + "".join(f"  k{k}: [0, 1, 2]\n" for k in range(30)), "limit of 10,000"),
    ],
)
def test_refusals(expand, text, message):
    with pytest.raises(InputError, match=message):
        expand(CHAIN + text)


def test_a_flag_that_every_point_would_hide_is_refused(expand):
    with pytest.raises(InputError, match="--set: seed: the sweep or grid sets"):
        expand(CHAIN + "grid: {seed: [0, 1]}", "seed=5")
