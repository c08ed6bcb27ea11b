"""Sessions and batches: groups of jobs that Runtime schedules together, until they expire.

A batch is billed for its jobs' QPU time, as single jobs are. A session keeps the device to itself,
and is billed for its wall time, from the start of its first job until it is closed or goes idle.
"""

from __future__ import annotations

import math
from contextlib import suppress
from time import monotonic
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from qiskit.providers import BackendV2

# The service's usual limit on a session's life, which `max_time` must stay under.
_LONGEST_SESSION = 8 * 3600 - 1


class JobGroup:
    """One session or batch that this process has opened. `handle` is Runtime's object for it."""

    def __init__(self, mode: str, device: BackendV2, seconds_left: float) -> None:
        from qiskit_ibm_runtime import Batch, Session

        self.is_session = mode == "session"
        limit = {}
        if self.is_session and seconds_left < math.inf:
            limit["max_time"] = int(min(seconds_left, _LONGEST_SESSION))
        self.handle = (Session if self.is_session else Batch)(device, **limit)
        self.id: str = self.handle.session_id or ""
        self.has_jobs = False
        self._job_seconds = 0.0
        self._began: float | None = None

    def accepts_jobs(self) -> bool | None:
        """Whether the group is still open, or None if the service does not say."""
        with suppress(Exception):
            return _accepts_jobs(self.handle)
        return None

    def count_job(self, seconds: float) -> None:
        """Note that a job of the group has just ended, after so many QPU seconds."""
        self._job_seconds += seconds
        if self._began is None:
            self._began = monotonic() - seconds

    def wall_seconds(self) -> float:
        """What a session is billed so far: the service's figure, or our own clock's if it lags."""
        with suppress(Exception):
            if (reported := self.handle.usage()) and reported >= self._job_seconds:
                return float(reported)
        return 0.0 if self._began is None else max(self._job_seconds, monotonic() - self._began)

    def close(self) -> None:
        """Take no more jobs. Those that are already queued still run."""
        # The service also ends an idle group, so a failure here is not worth a finished result.
        with suppress(Exception):
            self.handle.close()


def close_session(service: Any, session_id: str) -> tuple[bool, float]:
    """Close a session of another process. Give whether it was open, and its billed seconds."""
    from qiskit_ibm_runtime import Session

    session = Session.from_id(session_id, service)
    if was_open := bool(_accepts_jobs(session)):
        session.close()
    return was_open, float(session.usage() or 0.0)


def _accepts_jobs(handle: Any) -> bool | None:
    status = handle.status()
    return None if status is None else status in ("Pending", "In progress, accepting new jobs")
