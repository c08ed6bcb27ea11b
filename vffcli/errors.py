"""The errors that users see. Each carries its exit code and a message fit to print as it is."""


class VffError(Exception):
    """A backend or the disk failed."""

    exit_code = 1


class InputError(VffError):
    """A config, file or flag is wrong. The message names the cause and the mend.

    Code that knows only which config key is at fault gives `key` (dotted); whoever holds the
    config's source adds `file` and `line`.
    """

    exit_code = 2

    def __init__(
        self, reason: str, key: str | None = None, file: str | None = None, line: int | None = None
    ) -> None:
        super().__init__(reason, key, file, line)
        self.reason, self.key, self.file, self.line = reason, key, file, line

    def __str__(self) -> str:
        place = f"{self.file}:{self.line}" if self.file and self.line else self.file
        return ": ".join(part for part in (place, self.key, self.reason) if part)


class InputWarning(UserWarning):
    """A file was read, but may not mean what its author meant."""


def explain(error: Exception) -> str:
    if isinstance(error, VffError):
        return str(error)
    if isinstance(error, MemoryError):
        return "out of memory. Ask for more, or make the problem smaller; finished work is kept."
    if isinstance(error, OSError):
        return f"{error.filename}: {error.strerror}" if error.filename else str(error)
    return f"unexpected {type(error).__name__}: {error} (VFF_TRACEBACK=1 shows where)"
