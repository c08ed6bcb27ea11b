"""The lock that keeps two processes from writing in one folder at the same time.

Some cluster file systems have no locks, or locks that other machines do not see. There the run goes
on, with a warning.
"""

import errno
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from vffcli.monitor import Progress
from vffcli.store.disk import writing

LOCK = ".lock"

_MOUNTS = Path("/proc/self/mounts")
# With these options of Lustre and NFS a lock succeeds, but other machines do not see it.
_LOCAL_LOCKS = {"localflock", "nolock", "local_lock=flock", "local_lock=all"}
_NO_LOCKS = {errno.ENOSYS, errno.ENOLCK, errno.ENOTSUP, errno.EOPNOTSUPP, errno.EINVAL}

# The file systems already warned of, since a grid locks a folder for each point.
_warned: set[int] = set()


@contextmanager
def holding_lock(folder: Path, progress: Progress) -> Iterator[None]:
    """Wait until no other process is writing in the folder. Warn if that cannot be known.

    A marker file is no substitute for `flock`: a killed job leaves it behind, and the job that
    resumes on another machine would wait for ever.
    """
    from filelock import FileLock, Timeout

    with writing(folder):
        lockable = _has_flock(folder / LOCK)
    if not lockable:
        _warn(folder, "has no file locks (flock)", progress)
        yield
        return
    if options := _mount_options(folder) & _LOCAL_LOCKS:
        _warn(folder, f"keeps its locks to one machine ({min(options)})", progress)
    lock = FileLock(folder / LOCK)
    with writing(folder):
        try:
            lock.acquire(timeout=1)
        except Timeout:
            progress.note(f"waiting for another vff process that has locked {folder}")
            lock.acquire(poll_interval=0.25)
    try:
        yield
    finally:
        lock.release()


def _has_flock(path: Path) -> bool:
    if sys.platform == "win32":
        return True  # It has locks of its own, which `filelock` uses.
    import fcntl

    with path.open("ab") as stream:
        try:
            fcntl.flock(stream, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError as error:
            return error.errno not in _NO_LOCKS
    return True


def _mount_options(folder: Path) -> set[str]:
    """The options of the innermost mount that holds the folder, where Linux tells them."""
    mounts = {}
    with suppress(OSError):
        for line in _MOUNTS.read_text(errors="surrogateescape").splitlines():
            _, point, _, options, *_ = line.split(" ")
            mounts[Path(point.replace("\\040", " "))] = set(options.split(","))
    folder = folder.resolve()
    return next((mounts[place] for place in (folder, *folder.parents) if place in mounts), set())


def _warn(folder: Path, cause: str, progress: Progress) -> None:
    if (device := folder.stat().st_dev) not in _warned:
        _warned.add(device)
        progress.warn(
            f"the file system of {folder} {cause}, so it is not safe for two vff processes to "
            "write in one run folder at the same time. Run one at a time, or give each its own "
            "--out or --point."
        )
