"""Each test runs a small package of kernels in fresh processes."""

import os
import subprocess
import sys

import pytest

HEADER = "from vffcli.jit import kernel\n"
REPORT = "from toy.outer import outer; print(outer(1), sum(outer.stats.cache_hits.values()))"


@pytest.fixture
def package(tmp_path):
    folder = tmp_path / "toy"
    folder.mkdir()
    write_inner(folder, 1)
    (folder / "outer.py").write_text(
        f"{HEADER}from toy.inner import inner\n@kernel\ndef outer(x):\n    return 10 * inner(x)\n"
    )
    return folder


def write_inner(folder, added):
    (folder / "inner.py").write_text(f"{HEADER}@kernel\ndef inner(x):\n    return x + {added}\n")


def run(package, **variables):
    """The kernel's answer, and whether it came from the cache."""
    environment = {k: v for k, v in os.environ.items() if not k.startswith("NUMBA_")} | variables
    command = [sys.executable, "-B", "-c", REPORT]
    printed = subprocess.check_output(command, cwd=package.parent, env=environment, text=True)
    answer, hits = map(int, printed.split())
    return answer, hits > 0


def nowhere_to_write(package):
    """A file where each folder would go stops even root."""
    blocked = package / "__pycache__"
    blocked.touch()
    return {"HOME": str(blocked), "XDG_CACHE_HOME": str(blocked), "TMPDIR": str(package.parent)}


def test_a_kernel_compiles_once_and_again_when_its_callee_changes(package):
    assert [run(package), run(package)] == [(20, False), (20, True)]
    write_inner(package, 2)
    assert run(package) == (30, False)


def test_old_code_under_a_new_index_is_not_loaded(package):
    """Numba writes the index first, so this is what a full disk or a kill leaves."""
    run(package)
    old = {path: path.read_bytes() for path in package.glob("__pycache__/*.nbc")}
    write_inner(package, 2)
    run(package)
    assert set(old) == set(package.glob("__pycache__/*.nbc"))
    for path, code in old.items():
        path.write_bytes(code)
    assert [run(package), run(package)] == [(30, False), (30, True)]


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
def test_a_truncated_cache_is_replaced(package, suffix):
    run(package)
    for path in package.glob(f"__pycache__/*.{suffix}"):
        path.write_bytes(path.read_bytes()[:40])
    assert [run(package), run(package)] == [(20, False), (20, True)]


def test_kernels_are_cached_when_neither_install_nor_home_is_writable(package):
    variables = nowhere_to_write(package)
    assert [run(package, **variables), run(package, **variables)] == [(20, False), (20, True)]


def test_a_temporary_folder_open_to_others_is_left_alone(package):
    folder = package.parent / f"vffcli-kernels-{os.getuid()}"
    folder.mkdir()
    folder.chmod(0o777)
    assert run(package, **nowhere_to_write(package)) == (20, False)
    assert not any(folder.iterdir())
