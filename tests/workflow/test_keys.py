import pytest

from vffcli.config.loading import resolve, source_from_mapping
from vffcli.config.names import STAGES
from vffcli.workflow.running.job import Job

AER = {"backend": {"kind": "aer"}}
IBM = {"backend": {"kind": "ibm", "device": "fake_manila"}}


def keys(values):
    source = source_from_mapping({"model": {"kind": "hubbard", "u": 0.1}}).with_values(values)
    job = Job(resolve(source))
    return {stage: job.key(stage) for stage in STAGES}


@pytest.mark.parametrize(
    ("base", "change", "stale"),
    [
        ({}, {"name": "other", "evolution.dt": 0.1, "fastforward.tolerance": 0.01}, ()),
        ({}, {"model": {"kind": "pauli", "terms": [["X0", -1], ["X1", -1], ["Z0 Z1", 0.1]]}}, ()),
        (
            {},
            {"model": {"kind": "pauli", "terms": [["X1", -1], ["X0", -1], ["Z0 Z1", 0.1]]}},
            STAGES,
        ),
        ({}, {"seed": 1}, STAGES),
        ({}, {"training.threshold": 1e-8}, STAGES),
        ({}, {"ansatz.kind": "layered"}, STAGES),
        ({"evolution.method": "trotter"}, AER, STAGES),
        ({}, {"initial_state": "01"}, ("fastforward", "correlations")),
        ({"training.cost": "state"}, {"initial_state": "01"}, STAGES),
        ({}, {"fastforward.observables": ["Z0"]}, ("fastforward",)),
        ({}, {"spectrum.increment": 0.5}, ("spectrum",)),
        ({}, {"tomography.backend": {"kind": "aer"}}, ("tomography",)),
        ({"training.backend": {"kind": "exact"}}, {"backend": {"kind": "aer"}}, STAGES[1:]),
        (AER, {"backend.max_shots": 10**9}, ()),
        (AER, {"backend.shots": 100}, STAGES),
        (AER, {"backend.mitigation": "none"}, ()),
        (AER, {"backend.mitigation": "auto"}, STAGES),
        (IBM, {"backend.qubits": [0, 1, 2, 3]}, STAGES),
        (IBM, {"backend.account": "work", "backend.max_qpu_seconds": 600}, ()),
        (
            IBM | {"backend.mitigation": ["readout", "twirling"]},
            {"backend.mitigation": ["twirling", "readout"]},
            (),
        ),
        (
            AER | {"backend.noise": {"kind": "depolarizing"}},
            {"backend.noise": {"kind": "trapped_ion"}},
            STAGES,
        ),
    ],
)
def test_a_key_changes_with_what_its_stage_depends_on(base, change, stale):
    before, after = keys(base), keys(base | change)
    assert tuple(stage for stage in STAGES if before[stage] != after[stage]) == stale
