"""Any failure as one message."""

from vffcli.errors import VffError


def explain(error: Exception) -> str:
    if isinstance(error, VffError):
        return str(error)
    if isinstance(error, MemoryError):
        return "out of memory. Ask for more, or make the problem smaller; finished work is kept."
    if isinstance(error, OSError):
        return f"{error.filename}: {error.strerror}" if error.filename else str(error)
    return f"unexpected {type(error).__name__}: {error} (VFF_TRACEBACK=1 shows where)"
