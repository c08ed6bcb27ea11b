import os
import subprocess
import sys

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit_aer import AerSimulator

from tests.devices.rigs import (
    assert_independent,
    coin,
    device_for,
    measured,
    monitor_on_disk,
    tangle,
)
from vffcli import limits, resources
from vffcli.config.backends import Aer, Depolarizing, Ibm
from vffcli.devices.cost import ShotsExhausted

BACKENDS = [Aer(), Ibm(device="fake_manila")]
FAIR = np.full((40, 1), np.pi / 2)


def tosses(backend, **options):
    with device_for(backend, **options) as device:
        return device.sample([(device.compile(coin()), FAIR)], 3000)[0][:, 1]


@pytest.mark.parametrize("backend", BACKENDS)
def test_the_same_seed_gives_the_same_counts_and_rows_are_independent(backend):
    heads = tosses(backend)
    assert (tosses(backend) == heads).all()
    assert_independent(heads, 3000)
    for other in (tosses(backend, seed=1), tosses(backend, purpose="other")):
        assert_independent((heads - other) / 2**0.5, 3000)


@pytest.mark.parametrize("backend", BACKENDS)
def test_calls_and_circuits_are_independent(backend):
    with device_for(backend) as device:
        plain = device.compile(coin())
        # The same gates as another pub, to which local mode would give the same seed.
        other = device.compile(coin(), parities=((0,),))
        first, beside = device.sample([(plain, FAIR), (other, FAIR)], 1000)
        (again,) = device.sample([(plain, FAIR)], 1000)
    assert_independent((first[:, 1] - beside[:, 0]) / 2**0.5, 1000)
    assert_independent((first[:, 1] - again[:, 1]) / 2**0.5, 1000)


@pytest.mark.parametrize("backend", [Aer(noise=Depolarizing(one_qubit=0.5)), BACKENDS[1]])
def test_rows_run_shot_by_shot_share_no_seeds(backend, monkeypatch):
    monkeypatch.setattr(limits, "DENSITY_QUBITS", 0)
    seeds, run = [], AerSimulator.run

    def spy(self, *arguments, **options):
        seeds.append(options["seed_simulator"])
        return run(self, *arguments, **options)

    monkeypatch.setattr(AerSimulator, "run", spy)
    with device_for(backend) as device:
        (counts,) = device.sample([(device.compile(coin()), FAIR[:4])], 50)
    assert counts.sum(axis=1).tolist() == [50] * 4
    assert len(seeds) == 4
    assert np.diff(sorted(seeds)).min() > limits.SHOTS


@pytest.mark.parametrize("backend", BACKENDS)
def test_results_follow_the_batch_and_the_classical_bits(backend):
    def flipping(theta_0, theta_1):
        circuit = QuantumCircuit(3, 2)
        circuit.u(theta_0, 0, 0, 0)
        circuit.u(theta_1, 0, 0, 2)
        circuit.measure([0, 2], [1, 0])
        return circuit

    with device_for(backend) as device:
        blank, toss = device.compile(measured(QuantumCircuit(2))), device.compile(coin())
        batch = [
            (device.compile(flipping(np.pi, 0)), None),
            (toss, np.array([[np.pi], [0], [np.pi]])),
            (blank, None),
            (device.compile(flipping(0, np.pi)), None),
            (blank, None),
            (toss, np.empty((0, 1))),
        ]
        results = device.sample(batch, 100)
        assert (device.circuits_used, device.shots_used) == (7, 700)
    assert [r.argmax(axis=1).tolist() for r in results] == [[2], [1, 0, 1], [0], [1], [0], []]
    assert all((counts.sum(axis=1) == 100).all() for counts in results)


@pytest.mark.parametrize("backend", BACKENDS)
def test_parities_are_those_of_the_counts(backend):
    circuit, values = tangle(rows=2)
    found = []
    for parities in (None, ((1,), (0, 2))):
        with device_for(backend) as device:
            program = device.compile(measured(circuit), parities=parities)
            found += device.sample([(program, values)], 500)
    counts, odd = found
    assert (odd[:, 0] == counts[:, [2, 3, 6, 7]].sum(axis=1)).all()
    assert (odd[:, 1] == counts[:, [1, 3, 4, 6]].sum(axis=1)).all()


def test_max_shots_stops_a_batch_before_it_runs(tmp_path):
    monitor = monitor_on_disk(tmp_path)
    with device_for(Aer(shots=1000, max_shots=1000), spent=200, monitor=monitor) as device:
        batch = [(device.compile(coin()), FAIR[:2])]
        device.announce(batch[0][0], optional=[[device.circuits(batch[0][0], 5)]])
        device.sample(batch, 300)
        with pytest.raises(ShotsExhausted, match="needs 202 more shots"):
            device.sample(batch, 101)
        device.sample(batch, 100)
        assert (device.shots_used, device.shots_left) == (800, 0)
    assert monitor.progress.lines == ["test expects up to 5,000 shots on Aer; max_shots leaves 800"]


def test_a_rerun_takes_counts_from_the_journal_and_goes_on_as_if_unbroken(tmp_path, runs):
    def sitting(calls, monitor):
        with device_for(Aer(), monitor=monitor) as device:
            batch = [(device.compile(coin()), FAIR)]
            return [device.sample(batch, 100)[0].tolist() for _ in range(calls)], device.shots_used

    sitting(2, monitor_on_disk(tmp_path))
    resumed = sitting(3, monitor_on_disk(tmp_path))
    assert len(runs) == 3
    assert resumed == sitting(3, None)


def test_aer_uses_the_cores_that_were_granted(runs, monkeypatch):
    monkeypatch.setattr(resources, "cores", lambda: 3)
    circuit, values = tangle(14)
    with device_for(Aer()) as device:
        device.sample([(device.compile(measured(circuit)), values)], 1)
        device.sample([(device.compile(coin()), FAIR)], 1)
    assert [options["max_parallel_threads"] for options in runs] == [3, 1]


@pytest.mark.skipif(not hasattr(os, "sched_getaffinity"), reason="needs CPU affinities")
def test_loading_aer_leaves_the_affinity_alone():
    script = (
        "import os; before = os.sched_getaffinity(0)\n"
        "from vffcli.devices.aer import Aer, AerMachine, Monitor\n"
        "AerMachine(Aer(), Monitor()); assert os.sched_getaffinity(0) == before"
    )
    pinning = {"OMP_PROC_BIND": "close", "OMP_PLACES": "cores"}
    subprocess.run([sys.executable, "-c", script], env=os.environ | pinning, check=True)


@pytest.fixture
def runs(monkeypatch):
    """The options of each of Aer's runs."""
    seen, run = [], AerSimulator.run

    def spy(self, circuit, **options):
        seen.append(options)
        return run(self, circuit, **options)

    monkeypatch.setattr(AerSimulator, "run", spy)
    return seen
