import errno
import io
import json
import os

import numpy as np
import pytest

from vffcli.errors import InputError, VffError
from vffcli.store.checkpoint import Entry, decode
from vffcli.store.disk import write_atomically
from vffcli.store.documents import DamagedFileError, json_bytes, read_document
from vffcli.store.npz import npz_bytes, read_npz


def test_a_full_disk_leaves_the_old_file_and_nothing_else(tmp_path, monkeypatch):
    path = tmp_path / "train.json"
    write_atomically(path, b"old")

    def full(descriptor):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(VffError, match=r"train\.json: the disk is full") as caught:
        write_atomically(path, b"new")
    assert caught.value.exit_code == 1
    assert [(p.name, p.read_bytes()) for p in tmp_path.iterdir()] == [("train.json", b"old")]


def test_json_is_strict_and_reads_back():
    document = {"a": [1, None, 0.1], "b": [["X0", -1.0], []], "c": {}, "d": {"é\n": [{"e": True}]}}
    assert json.loads(json_bytes(document)) == document
    with pytest.raises(ValueError, match="JSON"):
        json_bytes({"a": [float("nan")]})


@pytest.mark.parametrize("text", ["", "[]", "{}", '{"format_version": 1, "a": NaN}', "[" * 10**5])
def test_a_damaged_document_is_named(tmp_path, text):
    (tmp_path / "a.json").write_text(text)
    with pytest.raises(DamagedFileError, match=r"a\.json"):
        read_document(tmp_path / "a.json")


def test_a_newer_format_is_not_mistaken_for_damage(tmp_path):
    (tmp_path / "a.json").write_text('{"format_version": 2}')
    with pytest.raises(InputError, match="newer vffcli") as caught:
        read_document(tmp_path / "a.json")
    assert not isinstance(caught.value, DamagedFileError)


def test_npz_is_numpys_format_and_does_not_depend_on_order():
    arrays = {"b": np.arange(6.0).reshape(2, 3), "a": np.array(["XY"]), "c": np.array(1j)}
    content = npz_bytes(arrays)
    assert content == npz_bytes(dict(reversed(arrays.items())))
    with np.load(io.BytesIO(content), allow_pickle=False) as loaded:
        assert all(np.array_equal(loaded[name], array) for name, array in arrays.items())


def test_pickles_are_neither_written_nor_read(tmp_path):
    objects = np.array([{}], dtype=object)
    with pytest.raises(ValueError, match="pickle"):
        npz_bytes({"a": objects})
    np.savez(tmp_path / "a.npz", a=objects)
    with pytest.raises(DamagedFileError, match="pickle"):
        read_npz(tmp_path / "a.npz")


def test_no_damage_to_an_npz_gives_other_numbers(tmp_path):
    theta = np.random.default_rng(0).normal(size=8)
    content, refused = npz_bytes({"theta": theta}), 0
    for place in range(len(content)):
        flipped = content[:place] + bytes([content[place] ^ 0x55]) + content[place + 1 :]
        (tmp_path / "a.npz").write_bytes(flipped)
        try:
            assert all(np.array_equal(a, theta) for a in read_npz(tmp_path / "a.npz").values())
        except DamagedFileError:
            refused += 1
    assert refused > len(content) / 2


def test_a_checkpoint_keeps_just_the_entries_before_any_damage():
    entries = [Entry(k, f"step {k}\n", 10 * k, b"\nVFF1" * k) for k in range(3)]
    content = b"".join(entry.encode() for entry in entries)
    ends = [end for _, end in decode(content)]
    assert ends[-1] == len(content)
    for place in range(len(content)):
        whole = entries[: sum(end <= place for end in ends)]
        flipped = content[:place] + bytes([content[place] ^ 1]) + content[place + 1 :]
        for damaged in (content[:place], flipped):
            assert [entry for entry, _ in decode(damaged)] == whole
