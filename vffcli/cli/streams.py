"""Plain text on stdout and stderr, whatever it holds and whatever the locale."""

import re
import sys
from typing import TextIO

_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")


def printable(text: str, stream: TextIO) -> str:
    """Spell out control characters, which a terminal would obey, and what cannot be encoded."""
    text = _CONTROL.sub(lambda match: f"\\x{ord(match[0]):02x}", text)
    encoding = stream.encoding or "utf-8"
    return text.encode(encoding, "backslashreplace").decode(encoding)


def show(text: str) -> None:
    """A result, on stdout."""
    print(printable(text, sys.stdout), flush=True)


def tell(text: str) -> None:
    """A message, on stderr."""
    print(printable(text, sys.stderr), file=sys.stderr, flush=True)


def emit(content: bytes) -> None:
    """A file's content, on stdout."""
    sys.stdout.flush()
    sys.stdout.buffer.write(content)
    sys.stdout.buffer.flush()
