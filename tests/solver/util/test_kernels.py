import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from evenreach.solver.util import kernels
from evenreach.solver.util.clock import clock, is_paused

ROOT = Path(__file__).parents[3]
CACHES = shutil.ignore_patterns("__pycache__")
CALLEE = """
from typing import NamedTuple
from numba.extending import overload
from evenreach.solver.util.kernels import kernel

STEP = 1

class Pair(NamedTuple):
    first: int; second: int

@kernel
def inner():
    return 10

def extra(): ...

@overload(extra)
def _extra():
    return lambda: 100
"""
CALLER = """
import callee
from callee import STEP, Pair, extra
from evenreach.solver.util.kernels import kernel

@kernel
def by_name():
    return STEP

@kernel
def by_module():
    return callee.inner()

@kernel
def by_overload():
    return extra()

@kernel
def by_argument(pair):
    return pair.first

every = by_name, by_module, by_overload, by_argument
print(by_name(), by_module(), by_overload(), by_argument(Pair(3, 4)))
print(*(sum(each.stats.cache_hits.values()) for each in every))
"""


@pytest.fixture
def run(tmp_path):
    (tmp_path / "caller.py").write_text(CALLER)

    def run(callee, **variables):
        (tmp_path / "callee.py").write_text(callee)
        environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")} | variables
        command = [sys.executable, "-B", tmp_path / "caller.py"]
        return subprocess.run(command, env=environment, capture_output=True, text=True, check=True)

    return run


def test_an_edit_in_another_file_is_never_served_from_the_cache(run):
    assert run(CALLEE).stdout == "1 10 100 3\n0 0 0 0\n"
    assert run(CALLEE).stdout == "1 10 100 3\n1 1 1 1\n"
    edited = CALLEE.replace("STEP = 1", "STEP = 2").replace("return 10\n", "return 20\n")
    edited = edited.replace("lambda: 100", "lambda: 200")
    edited = edited.replace("first: int; second: int", "second: int; first: int")
    assert run(edited).stdout == "2 20 200 4\n0 0 0 0\n"


def test_kernels_run_where_no_cache_folder_can_be_made(run, tmp_path):
    copy = shutil.copytree(ROOT / "solver", tmp_path / "solver", ignore=CACHES)
    for folder in (tmp_path, copy / "util"):
        (folder / "__pycache__").touch()  # a file in the folder's way stops the superuser too
    (tmp_path / "caller.py").write_text(CALLER.replace("evenreach.", ""))
    nowhere = dict.fromkeys(("HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"), f"{__file__}/x")
    done = run(CALLEE.replace("evenreach.", ""), **nowhere, TMPDIR=str(tmp_path))
    assert done.stdout.startswith("1 10 100 3\n")
    assert "Set NUMBA_CACHE_DIR" in done.stderr
    assert not list(tmp_path.glob("evenreach-*"))


def test_no_kernel_bypasses_the_decorator():
    sources = [path for top in ("solver", "pipeline") for path in (ROOT / top).rglob("*.py")]
    assert [path.name for path in sources if "njit" in path.read_text("utf-8")] == ["kernels.py"]


def test_the_clock_stands_still_while_a_kernel_compiles(tmp_path, monkeypatch):
    monkeypatch.setattr(kernels, "cache_folder", lambda: tmp_path)
    readings, answer = [], kernels.kernel(lambda: 42)
    compile_it = answer._cache._compile

    def watched(signature):
        readings.append(clock())
        compiled = compile_it(signature)
        readings.append(clock())
        return compiled

    answer._cache._compile = watched
    assert answer() == 42
    assert readings[0] == readings[1] < clock()
    assert not is_paused()
