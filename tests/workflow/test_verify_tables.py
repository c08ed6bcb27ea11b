"""`vff verify` finds any change to a CSV file."""

import shutil
from pathlib import Path

import pytest

from vffcli.store.folder import RunFolder
from vffcli.workflow.verifying.verify_tables import check_tables

STORED = Path(__file__).parents[1] / "stored" / "format2"
XY = {"model": {"kind": "xy", "qubits": 2}, "ansatz": {}, "initial_state": "01"}

CHANGES = {
    "value": lambda rows: [rows[0], ["0.123456", *rows[1][1:]], *rows[2:]],
    "dropped row": lambda rows: rows[:-1],
    "added row": lambda rows: [*rows, rows[-1]],
    "swapped rows": lambda rows: [rows[0], *rows[:0:-1]],
    "dropped column": lambda rows: [row[:-1] for row in rows],
    "added column": lambda rows: [[*row, "1"] for row in rows],
    "added cell": lambda rows: [*rows[:-1], [*rows[-1], "1"]],
    "emptied": lambda rows: [],
}


def change(path, how):
    rows = how([line.split(",") for line in path.read_text().splitlines()])
    path.write_text("".join(",".join(row) + "\n" for row in rows))


def statuses(folder):
    return {check.subject: check.status for check in check_tables(RunFolder(folder))}


@pytest.mark.parametrize("how", CHANGES)
@pytest.mark.parametrize("kind", ["dense", "grid"])
def test_each_change_is_found_in_its_own_table(tmp_path, kind, how):
    folder = Path(shutil.copytree(STORED / kind, tmp_path / "run"))
    names = [path.relative_to(folder).as_posix() for path in folder.rglob("*.csv")]
    clean = dict.fromkeys(names, "identical")
    assert len(names) > 1
    assert statuses(folder) == clean
    for name in names:
        change(folder / name, CHANGES[how])
        assert statuses(folder) == clean | {name: "different"}
        shutil.copyfile(STORED / kind / name, folder / name)


def test_the_command_checks_the_tables_that_were_set_aside(vff, config):
    vff("run", config(**XY, fastforward={"steps": [1, 2]}), "--out", "run", "--no-plots")
    vff("fastforward", "run", "--set", "fastforward.steps=[3]", "--no-plots")
    table = Path("run/fastforward.csv")
    table.write_bytes(table.read_bytes().replace(b"\n", b"\r\n"))
    assert vff("verify", "run").stdout.endswith("Verified.\n")
    table.unlink()
    assert "fastforward.csv is missing" in vff("verify", "run").stdout
    change(Path("run/earlier/000/fastforward.csv"), CHANGES["value"])
    assert "line 2, time: stored '0.123456'" in vff("verify", "run", code=1).stdout
