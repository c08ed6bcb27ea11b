"""A stand-in for IBM's cloud service, whose jobs run in Runtime's local mode."""

import pytest
import qiskit_ibm_runtime
from qiskit.primitives.containers.sampler_pub import SamplerPub
from qiskit.providers.exceptions import QiskitBackendNotFoundError
from qiskit_ibm_runtime import Sampler
from qiskit_ibm_runtime.exceptions import RuntimeJobNotFound, RuntimeJobTimeoutError

from vffcli.devices.fakes import fake_device

TOKEN = "not-a-real-token"
SECONDS_CHARGED = 3


class Job:
    """Meets each wait with the next of its `fates`: a status, or an exception to raise."""

    def __init__(self, name, tags, result, fates):
        self.name, self.tags, self.fates, self.state = name, tags, list(fates), "QUEUED"
        self.result = lambda: result

    def job_id(self):
        return self.name

    def status(self):
        return self.state

    def usage(self):
        return SECONDS_CHARGED if self.state in ("DONE", "ERROR") else 0

    def cancel(self):
        self.state, self.fates = "CANCELLED", ["CANCELLED"]

    def error_message(self):
        return f"Error code 9999 for {TOKEN}"

    def wait_for_final_state(self, timeout):
        fate = self.fates.pop(0) if self.fates else "DONE"
        if isinstance(fate, BaseException):
            raise fate
        self.state = fate
        if fate == "QUEUED":
            raise RuntimeJobTimeoutError("timed out")


class Service:
    def __init__(self):
        self.device = fake_device("fake_manila")
        self.paid, self.forgotten, self.fates = [], set(), {}
        self.options = self.refusal = self.lost_reply = None

    def sign_in(self, **options):
        self.options = options
        if self.refusal:
            raise self.refusal
        return self

    def backends(self):
        return [self.device]

    def backend(self, name, use_fractional_gates):
        assert use_fractional_gates is False
        if name != "ibm_test":
            raise QiskitBackendNotFoundError("No backend matches the criteria.")
        return self.device

    def job(self, name):
        if name in self.forgotten:
            raise RuntimeJobNotFound(f"Job not found: {name}")
        return next(job for job in self.paid if job.name == name)

    def jobs(self, limit, job_tags):
        return [job for job in self.paid if job.tags == job_tags]

    def execute(self, sampler, pubs, shots):
        sampler.options.simulator.seed_simulator = len(self.paid) + 1
        return Sampler.run(sampler, pubs, shots=shots).result()

    def submit(self, sampler, pubs, shots):
        name, tags = f"job-{len(self.paid)}", sampler.options.environment.job_tags
        job = Job(name, tags, self.execute(sampler, pubs, shots), self.fates.get(name, ()))
        job.options, job.shots = (
            sampler.options,
            shots * sum(SamplerPub.coerce(p).size for p in pubs),
        )
        job.circuits = [SamplerPub.coerce(pub).circuit for pub in pubs]
        self.paid.append(job)
        if error := self.lost_reply:
            self.lost_reply = None
            raise error
        return job


@pytest.fixture
def service(monkeypatch, tmp_path):
    """The double in the service's place, with a token and a home folder of the test's own."""
    double = Service()

    class Submitter(Sampler):
        def run(self, pubs, *, shots):
            return double.submit(self, pubs, shots)

    monkeypatch.setattr(qiskit_ibm_runtime, "QiskitRuntimeService", double.sign_in)
    monkeypatch.setattr(qiskit_ibm_runtime, "Sampler", Submitter)
    for name in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(name, str(tmp_path / "home"))
    for name in ("INSTANCE", "CHANNEL", "URL"):
        monkeypatch.delenv(f"QISKIT_IBM_{name}", raising=False)
    monkeypatch.setenv("QISKIT_IBM_TOKEN", TOKEN)
    return double
