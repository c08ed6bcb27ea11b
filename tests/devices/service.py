"""A stand-in for IBM's cloud service, whose jobs run in Runtime's local mode."""

import pytest
import qiskit_ibm_runtime
from qiskit.primitives.containers.sampler_pub import SamplerPub
from qiskit.providers.exceptions import QiskitBackendNotFoundError
from qiskit_ibm_runtime import Batch, Sampler, Session
from qiskit_ibm_runtime.exceptions import (
    IBMInputValueError,
    IBMRuntimeError,
    RuntimeJobNotFound,
    RuntimeJobTimeoutError,
)

from vffcli.devices.fakes import fake_device

TOKEN = "not-a-real-token"
SECONDS_CHARGED = 3
# A session is billed this much more for each job, for the time that passes between jobs.
SECONDS_IDLE = 17


class Job:
    """Meets each wait with the next of its `fates`: a status, or an exception to raise.

    The fate `EXPIRED` ends its session or batch, in which every queued job then fails unbilled.
    """

    group, has_run = None, True

    def __init__(self, name, tags, result, fates):
        self.name, self.tags, self.fates, self.state = name, tags, list(fates), "QUEUED"
        self.result = lambda: result

    def job_id(self):
        return self.name

    def status(self):
        return self.state

    def usage(self):
        return SECONDS_CHARGED if self.has_run and self.state in ("DONE", "ERROR") else 0

    def cancel(self):
        self.state, self.fates = "CANCELLED", ["CANCELLED"]

    def error_message(self):
        return f"Error code 9999 for {TOKEN}"

    def wait_for_final_state(self, timeout):
        fate = self.fates.pop(0) if self.fates else "DONE"
        if isinstance(fate, BaseException):
            raise fate
        if fate == "EXPIRED":
            self.group.expire()
            return
        self.state = fate
        if fate == "QUEUED":
            raise RuntimeJobTimeoutError("timed out")


class Group:
    """What the service adds to Runtime's `Session` and `Batch`: an id, a status and a bill."""

    double = None

    def __init__(self, backend, max_time=None):
        super().__init__(backend, max_time)
        self._session_id = f"group-{len(self.double.groups)}"
        self.instance, self.max_time = self.double.active, max_time
        self.jobs, self.extra_seconds = [], 0
        self.double.groups.append(self)

    @classmethod
    def from_id(cls, session_id, service):
        for group in service.groups:
            if group.session_id == session_id and group.instance in service.reachable:
                return group
        raise IBMInputValueError("Session not found")

    def status(self):
        return "In progress, accepting new jobs" if self._active else "Closed"

    def usage(self):
        idle = SECONDS_IDLE * (not isinstance(self, Batch))
        return self.extra_seconds + sum(job.usage() + idle for job in self.jobs if job.usage())

    def expire(self):
        self._active = False
        for job in self.jobs:
            if job.state == "QUEUED":
                job.state, job.fates, job.has_run = "ERROR", ["ERROR"], False


class Connection:
    """As in Runtime, `jobs` sees the active instance alone, and `job` those signed in to.

    With no instance named, the first is active until the device is looked up in the last.
    """

    def __init__(self, double, instance):
        self.double, self.groups = double, double.groups
        self.reachable = double.instances if instance in (None, "auto") else [instance]
        self.active = self.reachable[0]

    def active_instance(self):
        return self.active

    def backends(self):
        return [self.double.device]

    def backend(self, name, use_fractional_gates):
        assert use_fractional_gates is False
        if name != "ibm_test":
            raise QiskitBackendNotFoundError("No backend matches the criteria.")
        self.active = self.double.active = self.reachable[-1]
        return self.double.device

    def job(self, name):
        job = next(job for job in self.double.paid if job.name == name)
        if name in self.double.forgotten or job.instance not in self.reachable:
            raise RuntimeJobNotFound(f"Job not found: {name}")
        return job

    def jobs(self, limit, job_tags, instance=None):
        self.active = instance or self.active
        return [j for j in self.double.paid if j.tags == job_tags and j.instance == self.active]


class Service:
    """The state of the service, which outlives each `Connection`."""

    def __init__(self):
        self.device = fake_device("fake_manila")
        self.paid, self.forgotten, self.fates = [], set(), {}
        self.instances, self.groups, self.jobs_per_group = ["crn:first", "crn:second"], [], None
        self.options = self.refusal = self.lost_reply = None

    def sign_in(self, **options):
        self.options = options
        if self.refusal:
            raise self.refusal
        return Connection(self, options["instance"])

    def execute(self, sampler, pubs, shots):
        sampler.options.simulator.seed_simulator = len(self.paid) + 1
        return Sampler.run(sampler, pubs, shots=shots).result()

    def submit(self, sampler, pubs, shots):
        if (group := sampler.mode) and len(group.jobs) == self.jobs_per_group:
            group.close()
        if group and not group._active:
            raise IBMRuntimeError("Failed to run program: Session has been closed.")
        name, tags = f"job-{len(self.paid)}", sampler.options.environment.job_tags
        job = Job(name, tags, self.execute(sampler, pubs, shots), self.fates.get(name, ()))
        job.options, job.shots = (
            sampler.options,
            shots * sum(SamplerPub.coerce(p).size for p in pubs),
        )
        job.circuits = [SamplerPub.coerce(pub).circuit for pub in pubs]
        job.instance, job.group = self.active, group
        job.rows = [SamplerPub.coerce(pub).size for pub in pubs]
        self.paid.append(job)
        if group:
            group.jobs.append(job)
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
    for kind in (Session, Batch):
        stand_in = type(kind.__name__, (Group, kind), {"double": double})
        monkeypatch.setattr(qiskit_ibm_runtime, kind.__name__, stand_in)
    for name in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(name, str(tmp_path / "home"))
    for name in ("INSTANCE", "CHANNEL", "URL"):
        monkeypatch.delenv(f"QISKIT_IBM_{name}", raising=False)
    monkeypatch.setenv("QISKIT_IBM_TOKEN", TOKEN)
    return double
