import json
from dataclasses import replace

import numpy as np
import pytest
import qiskit_ibm_runtime
from qiskit_ibm_runtime import Batch, Sampler, Session

from tests.devices.rigs import (
    assert_drawn_from,
    chances,
    coin,
    device_for,
    measured,
    monitor_on_disk,
    tangle,
)
from tests.devices.service import SECONDS_CHARGED, TOKEN, service  # noqa: F401
from vffcli.circuits.native import Native
from vffcli.config.backends import Aer, Ibm
from vffcli.devices import jobs
from vffcli.devices.cost import read_charges
from vffcli.devices.program import Work
from vffcli.devices.runtime.receipts import Receipt, read_receipts
from vffcli.errors import InputError, VffError
from vffcli.monitor import Usage

# ruff: noqa: F811

ANGLES = np.array([[0.0], [np.pi], [0.0], [np.pi]])


def test_local_mode_samples_the_fake_devices_distribution():
    circuit, values = tangle(rows=2)
    with device_for(Aer(device="fake_manila")) as device:
        expected = chances(device, measured(circuit), values)
    with device_for(Ibm(device="fake_manila")) as device:
        (counts,) = device.sample([(device.compile(measured(circuit)), values)], 30_000)
    for row, wanted in zip(counts, expected, strict=True):
        assert_drawn_from(row, wanted)


@pytest.mark.parametrize(
    ("mode", "kind"), [("job", type(None)), ("batch", Batch), ("session", Session)]
)
def test_each_mode_is_opened_once_and_closed(mode, kind, monkeypatch):
    samplers = []

    def spy(**options):
        samplers.append(Sampler(**options))
        return samplers[-1]

    monkeypatch.setattr(qiskit_ibm_runtime, "Sampler", spy)
    with device_for(Ibm(device="fake_manila", mode=mode)) as device:
        for _ in range(2):
            (counts,) = device.sample([(device.compile(coin()), ANGLES)], 50)
            assert counts.argmax(axis=1).tolist() == [0, 1, 0, 1]
    first, second = samplers
    assert type(first.mode) is kind
    assert first.mode is second.mode
    assert mode == "job" or not first.mode._active
    assert first.options.simulator.angle_decimals > 10


def test_a_cx_between_uncoupled_qubits_is_not_sent():
    with device_for(Ibm(device="fake_manila")) as device:
        program = device.compile(coin())
        gates = (*program.compiled.gates, Native("cx", (0, 4)))
        broken = replace(program, compiled=replace(program.compiled, gates=gates))
        with pytest.raises(VffError, match="fake_manila cannot run the circuit"):
            device.sample([(broken, ANGLES)], 10)


@pytest.mark.parametrize(
    ("shots", "count"),
    [(10**4, 1), (10**6, 4), (10**6 + 1, 5), (3 * 10**7, 111)],
)
def test_jobs_keep_to_the_limits_and_give_each_row_its_shots(shots, count):
    works = [Work(None, None, np.zeros((rows, 1))) for rows in (30, 7)]
    limits = jobs.JobLimits(jobs.executions_per_job(250e-6))
    planned = jobs.plan_jobs(works, shots, limits, row_by_row=lambda _: False)
    given = [np.zeros(30), np.zeros(7)]
    for job in planned:
        assert job.shots * sum(len(pub.rows) for pub in job.pubs) <= 10**7
        for pub in job.pubs:
            np.add.at(given[pub.work], pub.rows, job.shots)
    assert (np.concatenate(given) == shots).all()
    assert len(planned) == jobs.count_jobs(37, shots, limits) == count


def test_shots_split_over_jobs_are_added_up(monkeypatch):
    monkeypatch.setattr(jobs, "EXECUTIONS_PER_JOB", 100)
    with device_for(Ibm(device="fake_manila")) as device:
        (counts,) = device.sample([(device.compile(coin()), ANGLES[:2])], 101)
    assert counts.sum(axis=1).tolist() == [101, 101]
    assert counts.argmax(axis=1).tolist() == [0, 1]


@pytest.fixture
def sitting(service, tmp_path, monkeypatch):
    """Ask the cloud for four rows, which take two jobs, as a new process would."""
    monkeypatch.setattr(jobs, "EXECUTIONS_PER_JOB", 100)

    def sit(**keys):
        monitor = monitor_on_disk(tmp_path / "run")
        with device_for(Ibm(**{"device": "ibm_test"} | keys), monitor=monitor) as device:
            (counts,) = device.sample([(device.compile(coin()), ANGLES)], 50)
        assert counts.argmax(axis=1).tolist() == [0, 1, 0, 1]
        return monitor.progress.lines

    return sit


@pytest.mark.parametrize("blow", [KeyboardInterrupt(), ConnectionError(f"Bearer {TOKEN}")])
def test_a_rerun_reattaches_and_pays_nothing(blow, service, sitting, tmp_path):
    service.fates["job-0"] = ["QUEUED", blow]
    with pytest.raises((KeyboardInterrupt, VffError)) as caught:
        sitting()
    assert TOKEN not in str(caught.value)
    assert "re-attached to job job-1 on ibm_test" in sitting()
    service.forgotten = {"job-0", "job-1"}
    sitting()
    assert len(service.paid) == 2
    assert not any(TOKEN.encode() in file.read_bytes() for file in (tmp_path / "run").iterdir())


def test_a_job_whose_id_never_came_is_found_by_its_tag(service, sitting):
    service.lost_reply = TimeoutError("no reply")
    with pytest.raises(VffError, match="cannot submit a job to ibm_test: no reply"):
        sitting()
    sitting()
    assert len(service.paid) == 2


@pytest.mark.parametrize(
    ("fate", "message"),
    [("ERROR", r"failed: Error code 9999 for \*\*\*"), ("CANCELLED", "was cancelled")],
)
def test_only_a_failed_job_is_submitted_again(fate, message, service, sitting):
    service.fates["job-1"] = [fate]
    with pytest.raises(VffError, match=f"job job-1 on ibm_test {message}"):
        sitting()
    sitting()
    assert len(service.paid) == 3


@pytest.mark.parametrize(("returns", "paid"), [(True, 2), (False, 3)])
def test_an_unknown_job_is_not_replaced_without_a_warning(returns, paid, service, sitting):
    service.fates["job-0"], service.forgotten = [KeyboardInterrupt()], {"job-1"}
    with pytest.raises(KeyboardInterrupt):
        sitting()
    with pytest.raises(VffError, match="does not know job job-1"):
        sitting()
    if returns:
        service.forgotten = set()
    sitting()
    assert len(service.paid) == paid


def test_without_an_account_nothing_is_contacted_or_created(
    service, sitting, monkeypatch, tmp_path
):
    monkeypatch.delenv("QISKIT_IBM_TOKEN")
    with pytest.raises(VffError, match="no IBM Quantum account was found; set QISKIT_IBM_TOKEN"):
        sitting()
    assert service.options is None
    assert not (tmp_path / "home").exists()


def test_a_saved_accounts_token_is_kept_out_of_errors(service, sitting, monkeypatch, tmp_path):
    monkeypatch.delenv("QISKIT_IBM_TOKEN")
    file = tmp_path / "home" / ".qiskit" / "qiskit-ibm.json"
    file.parent.mkdir(parents=True)
    file.write_text("{}")
    with pytest.raises(VffError, match="no IBM Quantum account"):
        sitting()
    file.write_text(json.dumps({"mine": {"channel": "ibm_quantum_platform", "token": "made-up"}}))
    service.refusal = ValueError("the key made-up is invalid")
    with pytest.raises(VffError, match=r"cannot sign in .* the key \*\*\* is invalid") as caught:
        sitting()
    assert caught.value.__suppress_context__


@pytest.mark.parametrize(
    ("instance", "plans"), [(None, ["open"]), ("auto", ["open"]), ("paid", None)]
)
def test_a_paid_instance_is_used_only_when_named(instance, plans, service, sitting):
    sitting(instance=instance)
    assert (service.options["instance"], service.options["plans_preference"]) == (instance, plans)


def test_an_unknown_device_is_an_input_error(sitting):
    with pytest.raises(InputError, match="no device named ibm_other; it has fake_manila"):
        sitting(device="ibm_other")


def test_a_refused_session_points_to_the_other_modes(sitting, monkeypatch):
    def refuse(_):
        raise RuntimeError("not allowed")

    monkeypatch.setattr(qiskit_ibm_runtime, "Session", refuse)
    with pytest.raises(VffError, match="Open Plan has no sessions"):
        sitting(mode="session")


@pytest.mark.parametrize("mode", ["session", "batch"])
def test_jobs_that_an_expired_group_refuses_go_to_a_new_one(mode, service, sitting):
    service.jobs_per_group = 1
    sitting(mode=mode)
    assert [len(group.jobs) for group in service.groups] == [1, 1]


@pytest.mark.parametrize("mode", ["session", "batch"])
def test_jobs_that_were_queued_when_their_group_expired_are_sent_again(mode, service, sitting):
    service.fates["job-1"] = ["EXPIRED"]
    sitting(mode=mode, max_qpu_seconds=100)
    assert [job.state for job in service.paid] == ["DONE", "ERROR", "DONE"]
    assert [g.max_time for g in service.groups] == ([100, 80] if mode == "session" else [None] * 2)


def test_a_group_that_expired_while_the_command_was_away_costs_no_further_rerun(service, sitting):
    service.fates["job-0"] = [KeyboardInterrupt()]
    with pytest.raises(KeyboardInterrupt):
        sitting(mode="batch")
    service.groups[0].expire()
    sitting(mode="batch")
    assert [job.state for job in service.paid] == ["ERROR", "ERROR", "DONE", "DONE"]


@pytest.mark.parametrize(("fate", "groups"), [("EXPIRED", 3), ("ERROR", 1), ("CANCELLED", 1)])
def test_a_group_is_not_replaced_for_ever_nor_for_other_failures(fate, groups, service, sitting):
    service.fates = {f"job-{k}": [fate] for k in range(9)}
    with pytest.raises(VffError, match="Running the same command again submits that job anew"):
        sitting(mode="session")
    assert len(service.groups) == groups


def test_a_session_is_timed_by_the_clock_while_the_service_gives_no_figure(service, monkeypatch):
    now = [0.0]
    monkeypatch.setattr(qiskit_ibm_runtime.Session, "usage", lambda _: None)
    monkeypatch.setattr("vffcli.devices.runtime.sessions.monotonic", lambda: now[0])
    with device_for(Ibm(device="ibm_test", mode="session", max_qpu_seconds=1e6)) as device:
        device.sample([(device.compile(coin()), ANGLES)], 10)
        now[0] += 50
    assert device.seconds_left == 1e6 - 50 - SECONDS_CHARGED
    assert service.groups[0].max_time < 8 * 3600


def test_a_checkpoint_of_the_first_release_still_names_its_jobs_and_their_bill():
    state = {"receipts": np.array([["tag", "id", "", "64"]]), "payer": np.array(["me", "mine"])}
    assert read_receipts(state) == [Receipt("tag", "id", "", "job", "me", "mine")]
    step = {"job_ids": np.array(["a", "b"]), "qpu_seconds": np.array(7.0)}
    usage = Usage(charges=read_charges(step))
    assert (usage.job_ids, usage.qpu_seconds) == (["a", "b"], 7)
