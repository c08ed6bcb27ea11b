"""Jobs keep to what IBM's service accepts: working qubits, time limits and instruction counts."""

import math

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit_ibm_runtime.models import BackendProperties
from qiskit_ibm_runtime.utils.backend_converter import convert_to_target

from tests.devices.rigs import coin, device_for, measured, monitor_on_disk, tangle
from tests.devices.service import service  # noqa: F401
from vffcli.config.backends import Ibm
from vffcli.devices import jobs
from vffcli.devices.cost import ShotsExhausted
from vffcli.devices.fakes import fake_device
from vffcli.errors import InputError, VffError

# ruff: noqa: F811

CLOUD = Ibm(device="ibm_test")
OFF = {"date": "2026-01-01T00:00:00Z", "name": "operational", "unit": "", "value": 0}


def manila_without(qubits=(), couplers=()):
    """The device as Runtime's own converter gives it, with these parts marked as out of order."""
    device = type(fake_device("fake_manila"))()
    calibration = device.properties().to_dict()
    for qubit in qubits:
        calibration["qubits"][qubit].append(OFF)
    for gate in calibration["gates"]:
        if tuple(sorted(gate["qubits"])) in couplers:
            gate["parameters"].append(OFF)
    properties = BackendProperties.from_dict(calibration)
    device._target = convert_to_target(device.configuration(), properties)
    return device


@pytest.mark.parametrize("dead", [1, 4])
def test_a_qubit_that_is_not_operational_is_never_chosen(dead, service):
    service.device = manila_without([dead])
    with device_for(CLOUD) as device:
        assert set(device.machine.properties.couplers) == set(range(5)) - {dead}
        for circuit, values in ((coin(), np.zeros((1, 1))), (measured(tangle(2)[0]), tangle(2)[1])):
            program = device.compile(circuit)
            assert dead not in program.compiled.active
            device.sample([(program, values)], 10)
    named = Ibm(device="ibm_test", qubits=[dead])
    with device_for(named) as device, pytest.raises(InputError, match=f"qubit {dead} .* not work"):
        device.compile(coin())


def test_a_qubit_with_no_stated_errors_is_not_taken_for_the_best(service):
    service.device = manila_without()
    with device_for(CLOUD) as device:
        (best,) = device.compile(coin()).measured
    for name in ("sx", "measure"):
        service.device.target[name][((best + 1) % 5,)].error = None
    with device_for(CLOUD) as device:
        assert device.compile(coin()).measured == (best,)


@pytest.mark.parametrize(
    ("lost", "named"),
    [({"qubits": [1]}, "qubit 1"), ({"couplers": [(0, 1)]}, "the coupler of qubits . and .")],
)
def test_after_a_part_is_withdrawn_paid_jobs_are_read_and_none_sent(lost, named, service, tmp_path):
    circuit, values = tangle(2)

    def sit():
        backend = Ibm(device="ibm_test", qubits=[0, 1])
        with device_for(backend, monitor=monitor_on_disk(tmp_path, are_paid=True)) as device:
            for _ in range(2):
                device.sample([(device.compile(measured(circuit)), values)], 10)

    service.fates["job-0"] = [KeyboardInterrupt()]
    with pytest.raises(KeyboardInterrupt):
        sit()
    service.device = manila_without(**lost)
    with pytest.raises(VffError, match=f"because {named} is not operational"):
        sit()
    assert [job.state for job in service.paid] == ["DONE"]


def test_time_limits_cover_each_estimate_and_stay_within_the_cap():
    rng = np.random.default_rng(0)
    for _ in range(500):
        estimates = (2 + 10 ** rng.uniform(-2, 3, rng.integers(1, 6))).tolist()
        left = sum(estimates) + rng.uniform(-2, 8)
        limits = jobs.time_limits(estimates, left)
        if limits is None:
            assert left < sum(map(math.ceil, estimates))
        else:
            assert sum(limits) <= left
            assert all(limit >= own for limit, own in zip(limits, estimates, strict=True))
    assert jobs.time_limits([10.0], math.inf) == [80]


def test_a_job_that_the_cap_would_cut_off_is_not_sent(service):
    def send(cap):  # The estimate is 2 s, and 0.26 s for the shots.
        with device_for(Ibm(device="ibm_test", max_qpu_seconds=cap)) as device:
            device.sample([(device.compile(coin()), np.zeros((1, 1)))], 1000)

    with pytest.raises(ShotsExhausted, match="about 3 QPU seconds, and max_qpu_seconds leaves 2"):
        send(2.9)
    send(3)
    assert [job.options.max_execution_time for job in service.paid] == [3]


@pytest.mark.parametrize("most", [10**7, 1000])
def test_every_number_of_shots_is_twirled_in_eight_or_more_versions(most):
    limits = jobs.JobLimits(most, is_twirled=True)
    for shots in range(1, 3000):
        portions = limits.portions(shots)
        assert sum(size * runs for size, runs in portions) == shots
        for size, _ in portions:
            assert size % jobs.randomisations(size) == 0
            assert min(shots, 8) <= jobs.randomisations(size) <= 64


def test_a_prime_number_of_shots_is_twirled_and_none_is_added(service):
    with device_for(Ibm(device="ibm_test", shots=101, mitigation=["twirling"])) as device:
        (counts,) = device.sample([(device.compile(coin()), np.zeros((1, 1)))], 101)
        rounded = [device.rounded_shots(shots) for shots in range(400, 2000)]
    assert counts.sum() == sum(job.shots for job in service.paid) == 101
    assert [job.options.twirling.num_randomizations for job in service.paid] == [64, 37]
    # Training is free to choose its shots, and needs no second job.
    assert min(map(jobs.randomisations, rounded)) >= 8
    assert set(np.arange(400, 2000) - rounded) <= set(range(8))


def test_instructions_are_counted_as_in_ibms_table(service):
    circuit = QuantumCircuit(2)
    circuit.u(1, 2, 3, 0)
    circuit.cx(0, 1)
    with device_for(CLOUD) as device:
        # Three `rz` at 1, two `sx` at 2, a `cx` at 5, the measurement at 10, initialising at 50.
        assert device.circuits(device.compile(measured(circuit))).instructions == 72


@pytest.mark.parametrize(
    ("mitigation", "limit", "rows"), [(None, 3 * 67, [3, 3, 1]), (["twirling"], 4000, [4, 3])]
)
def test_jobs_are_cut_at_the_limit_on_instructions(mitigation, limit, rows, service, monkeypatch):
    monkeypatch.setattr(jobs, "INSTRUCTIONS_PER_JOB", limit)
    with device_for(Ibm(device="ibm_test", mitigation=mitigation)) as device:
        (counts,) = device.sample([(device.compile(coin()), np.zeros((7, 1)))], 10)
    assert counts.sum(axis=1).tolist() == [10] * 7
    assert [sum(job.rows) for job in service.paid] == rows


def test_a_circuit_past_the_limit_on_instructions_is_refused_beforehand(service, monkeypatch):
    monkeypatch.setattr(jobs, "INSTRUCTIONS_PER_JOB", 66)
    with device_for(CLOUD) as device:
        program = device.compile(coin())
        with pytest.raises(ShotsExhausted, match="about 67 control instructions"):
            device.announce(program, [[device.circuits(program)]])
        with pytest.raises(ShotsExhausted, match="about 67 control instructions"):
            device.sample([(program, np.zeros((1, 1)))], 10)
    assert service.paid == []


def test_a_devices_obsolete_max_shots_cuts_no_job(service):
    service.device = manila_without()
    service.device.max_shots = 4
    with device_for(CLOUD) as device:
        device.sample([(device.compile(coin()), np.zeros((1, 1)))], 10)
    assert [(job.rows, job.shots) for job in service.paid] == [([1], 10)]
