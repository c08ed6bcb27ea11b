"""Open input files within a size limit, and decode their text and the names of their paths."""

import codecs
import os
import re
import stat
from pathlib import Path

from vffcli.errors import InputError

# UTF-32 comes first, because its little-endian mark starts with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_LINE_END = re.compile("\r{1,2}\n|[\r\x0c\x85\u2028\u2029]")
_ESCAPED = re.compile("[\udc80-\udcff]+")
_CODE_FENCE = re.compile(r"^```\w*$", re.MULTILINE)
_CONTROL = re.compile("[\x00-\x08\x0b\x0e-\x1f\x7f]")


def system_path(text: str | os.PathLike[str]) -> Path:
    """The file that a config names. A name that the locale cannot encode is encoded as UTF-8."""
    try:
        os.fsencode(text)
    except UnicodeEncodeError:
        return Path(os.fsdecode(os.fspath(text).encode("utf-8", "surrogateescape")))
    return Path(text)


def from_system(text: str) -> str:
    """A path or an argument, with the bytes that the locale could not decode read as UTF-8."""
    return _ESCAPED.sub(
        lambda run: run[0].encode("utf-8", "surrogateescape").decode("utf-8", "surrogateescape"),
        text,
    )


def read_bytes(path: Path, *, limit: int) -> bytes:
    """The content of a file or pipe of at most `limit` bytes."""
    try:
        status = path.stat()
        if stat.S_ISDIR(status.st_mode):
            raise InputError("this is a folder; name a file", file=str(path))
        if status.st_size <= limit:
            with path.open("rb") as stream:
                # A pipe reports no size, so the read itself is capped too.
                content = stream.read(status.st_size or limit + 1)
            if len(content) <= limit:
                return content
    except FileNotFoundError:
        raise InputError("no such file; check the path", file=str(path)) from None
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"cannot read the file: {reason}", file=str(path)) from None
    raise InputError(f"the file is larger than the limit of {limit // 2**20} MiB", file=str(path))


def decode(content: bytes, *, file: str | None = None) -> str:
    """Text with `\\n` line ends, from UTF-8, UTF-16, UTF-32 or Windows-1252."""
    encoding = _wide_encoding(content)
    try:
        text = content.decode(encoding) if encoding else _decode_narrow(content)
    except UnicodeDecodeError:
        reason = "the file is not text in UTF-8, UTF-16 or Windows-1252; save it as UTF-8"
        raise InputError(reason, file=file) from None
    # Joined files keep their marks in the middle, and DOS ends a file with Ctrl-Z.
    text = text.replace("\ufeff", "").replace("\u200b", "").rstrip("\x1a\x00")
    text = _CODE_FENCE.sub("", _LINE_END.sub("\n", text))
    if control := _CONTROL.search(text):
        reason = f"control character {control[0]!r}: this is not plain text; save it as UTF-8 text"
        raise InputError(reason, file=file, line=text.count("\n", 0, control.start()) + 1)
    return text


def _wide_encoding(content: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    # Without a mark, mostly-ASCII text in UTF-16 has a zero in every other byte.
    head = content[:256]
    if head[1::2].count(0) > len(head) / 4 > head[::2].count(0):
        return "utf-16-le"
    if head[::2].count(0) > len(head) / 4 > head[1::2].count(0):
        return "utf-16-be"
    return None


def _decode_narrow(content: bytes) -> str:
    """Decode as UTF-8, and any invalid bytes as Windows-1252, since an edited file may mix them."""
    text = content.decode("utf-8", "surrogateescape")
    return _ESCAPED.sub(
        lambda run: run[0].encode("utf-8", "surrogateescape").decode("cp1252"), text
    )
