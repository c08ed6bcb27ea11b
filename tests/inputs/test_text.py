import pytest

from vffcli.errors import InputError
from vffcli.inputs.text import decode, read_bytes

TEXT = "# Ångström – é\nkey: 1\n"


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r", "\r\r\n"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_encodings_and_line_ends(encoding, line_end):
    assert decode(TEXT.replace("\n", line_end).encode(encoding)) == TEXT


def test_a_stray_byte_does_not_spoil_the_utf8_around_it():
    assert decode("−1 # caf".encode() + b"\xe9") == "−1 # café"


@pytest.mark.parametrize("content", [b"a: 1\nb\x00\x01c", b"\x81\x8d", b"\xff\xfea"])
def test_binary_content_is_refused(content):
    with pytest.raises(InputError, match="UTF-8"):
        decode(content)


def test_missing_files_folders_and_large_files_are_refused(tmp_path):
    (tmp_path / "large").write_bytes(b"x" * 11)
    for name, cause in [("gone", "no such file"), (".", "folder"), ("large", "limit")]:
        with pytest.raises(InputError, match=cause):
            read_bytes(tmp_path / name, limit=10)
    assert len(read_bytes(tmp_path / "large", limit=11)) == 11
