"""What a run on IBM's service costs, is said to cost, and is kept from costing twice."""

import json
from pathlib import Path

import numpy as np
import pytest

from tests.devices.rigs import coin, device_for, monitor_on_disk
from tests.devices.service import SECONDS_CHARGED, SECONDS_IDLE, service  # noqa: F401
from tests.workflow.folders import read, snapshot
from vffcli.config.backends import Aer, Ibm
from vffcli.devices.cost import ShotsExhausted
from vffcli.devices.fakes import fake_device
from vffcli.errors import VffError

# ruff: noqa: F811

CLOUD = {"kind": "ibm", "device": "ibm_test", "shots": 200}
RUN = ("--out", "run", "--no-plots")
LOST = ConnectionError("no route")


@pytest.fixture
def racing(config):
    def write(steps=(1, 4), **backend):
        section = {"steps": list(steps), "backend": CLOUD | backend}
        return config(
            model={"kind": "xy", "qubits": 2}, ansatz={}, initial_state="01", fastforward=section
        )

    return write


def quote(vff, *arguments):
    return json.loads(vff(*arguments, "--dry-run", "--json").stdout)


def test_a_dry_run_spends_and_stores_nothing_and_its_bound_holds(vff, racing, service):
    path = racing(steps=(1, 1000), mitigation=["readout", "calibration"])
    dry = quote(vff, "run", path, *RUN)
    assert (service.paid, Path("run").exists()) == ([], False)
    announced = vff("run", path, *RUN).stderr
    report, record = (
        read("run/fastforward.json"),
        read("run/manifest.json")["stages"]["fastforward"],
    )
    # Trotter is looked at between the two steps, which takes circuits that no listed step does.
    assert sum(job.shots for job in service.paid) == report["shots_used"] <= dry["shots"]
    assert f"up to {dry['shots']:,} shots" in announced
    for name in ("physical_qubits", "routed_cx_count", "expected_fidelity"):
        assert dry[name] == report[name] is not None
    assert record["job_ids"] == [job.name for job in service.paid]
    assert record["qpu_seconds"] == SECONDS_CHARGED * len(service.paid)
    assert quote(vff, "run", path, *RUN)["shots"] == 0


def test_a_dry_run_prices_every_stage_and_point(vff, config):
    sections = {
        "backend": {"kind": "ibm", "device": "fake_manila", "shots": 100},
        "tomography": {"steps": [1, 2]},
        "spectrum": {"max_steps": 9, "increment": 1},
    }
    dry = quote(vff, "run", config(**sections, grid={"seed": [0, 1]}), "--point", 1)
    train, tomography, spectrum = dry["stages"]
    assert (len(train["physical_qubits"]), train["point"], dry["shots_are_bound"]) == (4, 1, False)
    assert (tomography["jobs"], tomography["shots"]) == (4, 4 * 144 * 100)
    assert (spectrum["jobs"], spectrum["shots"]) == (1, (16 + 2 * 10) * 100)
    # A shot takes the device's pause of 250 µs, and a little more for the circuit.
    assert 250e-6 < (tomography["qpu_seconds"] - 4 * 2) / tomography["shots"] < 280e-6
    assert dry["shots"] == sum(stage["shots"] for stage in dry["stages"])


def test_a_dry_run_goes_past_what_can_be_simulated(vff, config):
    section = {"steps": [1], "backend": {"kind": "ibm", "device": "fake_fez", "max_shots": 1}}
    path = config(model={"kind": "xy", "qubits": 28}, ansatz={}, fastforward=section)
    assert "--dry-run" in vff("run", path, code=2).stderr
    result = vff("run", path, "--dry-run", "--json")
    assert "the real run would stop at once" in result.stderr
    assert len(set(json.loads(result.stdout)["physical_qubits"])) == 28


def test_a_new_tolerance_takes_no_shots(vff, racing, service):
    vff("run", racing(), *RUN)
    before, paid = read("run/fastforward.json"), len(service.paid)
    wider = ("--set", "fastforward.tolerance=0.5")
    assert quote(vff, "run", racing(), *RUN, *wider)["shots"] == 0
    vff("run", racing(), *RUN, *wider)
    after = read("run/fastforward.json")
    assert (
        len(service.paid)
        == paid
        == len(read("run/manifest.json")["stages"]["fastforward"]["job_ids"])
    )
    assert (before["horizon"], after["horizon"], after["sampled_tolerance"]) == (0, 4, 0.01)
    assert after["state_fidelity"] == before["state_fidelity"]


@pytest.mark.parametrize("stage", ["fastforward", "tomography"])
def test_a_result_read_at_a_new_tolerance_verifies(vff, config, stage):
    backend = {"kind": "aer", "noise": {"kind": "depolarizing", "one_qubit": 0.03}}
    section = {"steps": [1, 9, 90], "backend": backend}
    path = config(model={"kind": "pauli", "terms": [["X0", 1]]}, ansatz={}, **{stage: section})
    vff("run", path, *RUN)
    assert "keeps its shots" in vff("run", path, *RUN, "--set", f"{stage}.tolerance=0.15").stderr
    assert f"{stage}.json: identical" in vff("verify", "run", "--no-retrain").stdout


def test_a_resumed_run_keeps_its_jobs_and_qubits_whatever_else_is_new(vff, racing, service):
    service.fates["job-1"] = [LOST]
    vff("run", racing(), *RUN, code=1)
    first = service.paid[0].circuits[0]
    service.device = fake_device("fake_bogota")  # The same line of qubits, calibrated otherwise.
    elsewhere = quote(vff, "run", racing())["physical_qubits"]
    vff("run", racing(max_qpu_seconds=500), *RUN, "--set", "fastforward.tolerance=0.2")
    assert len(service.paid) == 3
    used = {first.find_bit(q).index for gate in first.data for q in gate.qubits}
    assert set(read("run/fastforward.json")["physical_qubits"]) == used != set(elsewhere)


def test_paid_jobs_are_collected_after_their_coupler_has_broken(vff, racing, service):
    service.fates["job-2"] = [LOST]
    path = racing(qubits=[1, 2])
    vff("run", path, *RUN, code=1)
    service.device = type(service.device)()
    for pair in ((1, 2), (2, 1)):
        service.device.target["cx"][pair].error = 1.0
    assert "qubits 1 and 2 has stopped working" in vff("run", path, *RUN).stderr
    assert len(service.paid) == 3
    assert "by no working couplers" in vff("run", path, "--dry-run", code=2).stderr


def test_cancel_stops_the_unfinished_jobs_and_a_rerun_replaces_only_those(vff, racing, service):
    service.fates["job-1"] = [LOST]
    vff("run", racing(), *RUN, code=1)
    before = snapshot(Path("run"))
    assert vff("cancel", "run").stdout == "cancelled job job-1\n"
    assert [job.state for job in service.paid] == ["DONE", "CANCELLED"]
    assert "no unfinished jobs" in vff("cancel", "run").stdout
    assert snapshot(Path("run")) == before
    vff("run", racing(), *RUN)
    assert [job.state for job in service.paid] == ["DONE", "CANCELLED", "DONE", "DONE"]


def test_max_qpu_seconds_refuses_vff_at_once_and_cuts_baselines_short(vff, racing, service):
    assert "max_qpu_seconds leaves 4" in vff("run", racing(max_qpu_seconds=4), *RUN, code=1).stderr
    assert service.paid == []
    assert "past max_qpu_seconds" in vff("run", racing(max_qpu_seconds=7), *RUN).stderr
    assert [job.options.max_execution_time for job in service.paid] == [7, 7 - SECONDS_CHARGED]


def test_training_stops_with_its_best_circuit_when_the_qpu_time_is_spent(vff, config, service):
    path = config(
        model={"kind": "single_qubit"}, ansatz={}, backend=CLOUD | {"max_qpu_seconds": 10}
    )
    assert "max_qpu_seconds ran out" in vff("train", path, *RUN, code=3).stderr
    assert len(service.paid) == 3
    assert len(read("run/train.json")["physical_qubits"]) == 2


def billed(service):
    return sum(group.usage() for group in service.groups)


@pytest.fixture
def three_stages(config):
    """One qubit, trained exactly, with a few jobs for each later stage, all in sessions."""

    def write(cap, **keys):
        backend = CLOUD | {"mode": "session", "max_qpu_seconds": cap}
        return config(
            model={"kind": "single_qubit"},
            ansatz={},
            fastforward={"steps": [1], "compare": [], "backend": backend},
            tomography={"steps": [1], "backend": backend},
            spectrum={"max_steps": 9, "increment": 1, "backend": backend},
            **keys,
        )

    return write


def test_each_stage_gets_what_the_wall_time_of_earlier_sessions_leaves(vff, three_stages, service):
    vff("run", three_stages(100), *RUN)
    first, second, _ = bills = [group.usage() for group in service.groups]
    assert min(bills) >= SECONDS_CHARGED + SECONDS_IDLE
    assert [g.max_time for g in service.groups] == [100, 100 - first, 100 - first - second]
    records = read("run/manifest.json")["stages"]
    assert sorted(record["qpu_seconds"] or 0 for record in records.values()) == sorted([0, *bills])
    assert {group.status() for group in service.groups} == {"Closed"}


def test_each_point_of_a_grid_counts_its_sessions_and_the_sum_is_told(vff, three_stages, service):
    result = vff("run", three_stages(41, grid={"seed": [0, 1]}), *RUN, code=1)
    assert "together they may take 82 QPU seconds" in result.stderr
    assert result.stderr.count("max_qpu_seconds leaves 1;") >= 2
    assert billed(service) == 2 * 40


def test_the_session_of_an_interrupted_stage_counts_against_the_others(vff, three_stages, service):
    service.fates["job-0"] = [LOST]
    vff("run", three_stages(100), *RUN, code=1)
    service.groups[0].extra_seconds = 60
    vff("spectrum", "run", "--no-plots")
    assert service.groups[1].max_time == 40


def test_training_in_a_session_stops_at_the_cap_also_when_it_is_resumed(vff, config, service):
    backend = CLOUD | {"mode": "session", "max_qpu_seconds": 100}
    path = config(model={"kind": "single_qubit"}, ansatz={}, backend=backend)
    service.fates["job-2"] = [LOST]
    vff("train", path, *RUN, code=1)
    service.groups[0].extra_seconds = 20  # It went on after the command had ended.
    assert "max_qpu_seconds ran out" in vff("train", path, *RUN, code=3).stderr
    assert [group.max_time for group in service.groups] == [100, 20]
    assert read("run/manifest.json")["stages"]["train"]["qpu_seconds"] == billed(service) == 100


def test_a_resumed_training_with_no_time_left_keeps_its_best_circuit(vff, config, service):
    backend = CLOUD | {"mode": "session", "max_qpu_seconds": 100}
    path = config(model={"kind": "single_qubit"}, ansatz={}, backend=backend)
    service.fates["job-2"] = ["CANCELLED"]
    vff("train", path, *RUN, code=1)
    service.groups[0].extra_seconds = 59
    assert "max_qpu_seconds ran out" in vff("train", path, *RUN, code=3).stderr
    assert len(service.paid) == 3


def test_cancel_finds_a_job_on_another_instance_whose_id_never_came(vff, racing, service):
    service.lost_reply = LOST
    vff("run", racing(), *RUN, code=1)
    assert service.paid[0].instance != service.instances[0]
    assert vff("cancel", "run").stdout == "cancelled job job-0\n"


def test_cancel_and_a_rerun_find_jobs_after_the_instance_has_changed(vff, racing, service):
    service.fates["job-0"] = [LOST, LOST]
    vff("run", racing(instance="crn:one"), *RUN, code=1)
    assert "re-attached to job job-0" in vff("run", racing(instance="crn:two"), *RUN, code=1).stderr
    assert vff("cancel", "run").stdout == "cancelled job job-0\n"


def test_cancel_closes_sessions_and_goes_on_past_an_unknown_job(vff, three_stages, service):
    service.fates = {"job-0": [LOST], "job-1": [LOST]}
    vff("run", three_stages(100, grid={"seed": [0, 1]}), *RUN, code=1)
    service.forgotten = {"job-0"}
    service.groups[1]._active = True  # As a killed command leaves it.
    result = vff("cancel", "run", code=1)
    assert result.stdout == "cancelled job job-1\nclosed session group-1\n"
    assert "does not know job job-0" in result.stderr
    assert service.groups[1].status() == "Closed"


def test_a_slow_device_gets_jobs_that_fit_three_hours(service):
    def submit(sampler, pubs, shots):
        sizes.append((shots * len(pubs[0][1]), sampler.options.max_execution_time))
        raise LOST

    service.device, service.submit, sizes = fake_device("fake_miami"), submit, []
    with device_for(Ibm(device="ibm_test")) as device, pytest.raises(VffError, match="no route"):
        device.sample([(device.compile(coin()), np.zeros((500, 1)))], 10_000)
    ((executions, limit),) = sizes
    assert 3600 < executions * 4e-3 < limit <= 3 * 3600


def test_angles_that_differ_by_rounding_are_the_same_request(service, tmp_path):
    def sit(angle, **journal):
        monitor = monitor_on_disk(tmp_path, **journal)
        with device_for(Ibm(device="ibm_test"), monitor=monitor) as device:
            device.sample([(device.compile(coin()), np.array([[angle]]))], 10)

    # The first two angles lie on either side of a boundary of rounding.
    service.fates["job-0"] = [LOST]
    with pytest.raises(VffError, match="lost contact"):
        sit(0.12345675 - 1e-12)
    for angle in (0.12345675 + 1e-12, 0.12345675 + 2 * np.pi):
        sit(angle, are_paid=True)
    with pytest.raises(VffError, match="Nothing was submitted"):
        sit(0.124, are_paid=True)
    assert len(service.paid) == 1
    sit(0.124)
    assert len(service.paid) == 2


def test_an_announced_bound_is_a_cap():
    with device_for(Aer(shots=10)) as device:
        program = device.compile(coin())
        device.announce(program, [[device.circuits(program, 2)]])
        with pytest.raises(ShotsExhausted, match="pass the 20 shots that it announced"):
            device.sample([(program, np.zeros((3, 1)))], 10)


def test_a_named_account_is_used_and_its_instance_auto_is_no_choice(vff, racing, service, tmp_path):
    assert "under the name work" in vff("run", racing(account="work"), "--dry-run", code=1).stderr
    file = tmp_path / "home" / ".qiskit" / "qiskit-ibm.json"
    file.parent.mkdir(parents=True)
    account = {"channel": "ibm_quantum_platform", "token": "made-up"}
    saved = {"work": account | {"instance": "billed"}, "play": account | {"instance": "auto"}}
    file.write_text(json.dumps(saved))
    for name, plans in (("work", None), ("play", ["open"])):
        vff("run", racing(account=name), "--dry-run")
        assert (service.options["name"], service.options["plans_preference"]) == (name, plans)


def test_the_summary_of_a_race_leads_with_what_happened(vff, config):
    backend = {"kind": "aer", "device": "fake_manila", "mitigation": "auto"}
    section = {"steps": [1, 2, 5, 10, 50], "backend": backend}
    path = config(
        model={"kind": "xy", "qubits": 3}, ansatz={}, initial_state="001", fastforward=section
    )
    lines = vff("run", path, "--out", "run").stdout.split("fastforward")[1].splitlines()
    report = read("run/fastforward.json")
    # Three Trotter steps have as many CX gates as the fixed circuit.
    assert (report["routed_cx_count"], report["routed_trotter_cx_count"][:3]) == (12, [4, 8, 20])
    assert report["ahead_from_step"] == 5
    assert f"{report['state_fidelity']['vff'][-1]:.3g} at time 5" in lines[2]
    assert lines[4].split() == ["VFF", "is", "ahead", "from", "time", "0.5", "on"]
    # The noise alone is past the default tolerance, which must not read as a horizon of 0.
    assert report["horizon"] == 0
    assert not any("horizon" in line or "ratio" in line.split() for line in lines)
    assert vff("run", path, "--out", "run").stdout.count("horizon") == 1
    shown = vff("show", "run").stdout
    assert all(label in shown for label in ("found by", "horizon on this backend", "tolerance"))
    assert " 0 steps" not in shown
    assert "fastforward.json: identical" in vff("verify", "run", "--no-retrain").stdout
