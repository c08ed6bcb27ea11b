"""The errors that users see. Each carries its exit code and a message fit to print as it is."""


class VffError(Exception):
    """A backend or the disk failed, which the command reports with exit code 1.

    It is the base class of `InputError`, so catching it catches every error that vffcli foresees.
    """

    exit_code = 1


class InputError(VffError):
    """A config, file or flag is wrong, which the command reports with exit code 2.

    Code that knows only which key is at fault gives `key`, and whoever holds the config's source
    adds `file` and `line`. The message joins those that are known.

    Attributes:
        reason: What is wrong, and how to mend it.
        key: The dotted config key or the flag at fault, or None.
        file: The file that it came from, or None.
        line: The line in that file, counted from 1, or None.

    Examples:
        >>> import vffcli
        >>> try:
        ...     vffcli.load_config({"model": {"kind": "xy", "qubits": 0}})
        ... except vffcli.InputError as error:
        ...     print(error.key)
        model.qubits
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
