"""Looking at run folders, and tampering with them."""

import json
from pathlib import Path


def read(path):
    return json.loads(Path(path).read_text())


def edit(path, change):
    document = read(path)
    change(document)
    Path(path).write_text(json.dumps(document))


def snapshot(folder):
    """Every name in a folder, with its time of change and its content."""
    return {
        str(path): (path.stat().st_mtime_ns, path.is_file() and path.read_bytes())
        for path in (Path(folder), *Path(folder).rglob("*"))
    }


def results(folder):
    """The files that equal runs must share, byte for byte."""
    paths = [*Path(folder).rglob("*.json"), *Path(folder).rglob("*.npz")]
    found = {str(p.relative_to(folder)): p.read_bytes() for p in paths if p.stem != "manifest"}
    assert found
    return found
