"""The cache of machine code, tried on a small kernel in processes of their own."""

import os
import shutil
import subprocess
import sys

import pytest

from _ngrc import recogniser
from _ngrc.kernels import library

SOURCES = {
    "knobs.py": """
from typing import NamedTuple

class Knobs(NamedTuple):
    gain: float = 2.0
""",
    "callee.py": """
from _ngrc.kernels.kernel import routine

OFFSET = 1

@routine
def shifted(value: float) -> float:
    return value + OFFSET

def unrelated():
    return "before"
""",
    "caller.py": """
from _ngrc.kernels.kernel import kernel
from callee import shifted
from knobs import Knobs

@kernel
def amplified(knobs: Knobs, value: float) -> float:
    return shifted(knobs.gain * value)

def answer():
    return amplified(Knobs(), 10.0)
""",
}
# Prints the answer, whether a child was started, and whether numba was imported.
SCRIPT = """
import sys
events = set()
sys.addaudithook(lambda event, _: events.add(event))
{prelude}
from caller import answer
print(answer(), "subprocess.Popen" in events, "numba" in sys.modules)
"""
COMPILED, LOADED = "21.0 True False", "21.0 False False"


def start(folder, script):
    return subprocess.Popen(
        [sys.executable, "-B", "-c", script],
        env=os.environ | {"NUMBA_CACHE_DIR": str(folder / "cache")},
        cwd=folder,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
    )


def run(folder, prelude=""):
    return start(folder, SCRIPT.format(prelude=prelude)).communicate()[0].strip()


def write_sources(folder):
    for name, text in SOURCES.items():
        (folder / name).write_text(text)
    return folder


def edit(path, old, new):
    path.write_text(path.read_text().replace(old, new))


@pytest.fixture(scope="module")
def first(tmp_path_factory):
    folder = write_sources(tmp_path_factory.mktemp("first"))
    assert run(folder) == COMPILED
    return folder


@pytest.fixture
def second(first, tmp_path):
    """The same sources at another path and with other dates, and the cache that the first filled."""
    shutil.copytree(first / "cache", tmp_path / "cache")
    return write_sources(tmp_path)


def test_a_second_installation_compiles_nothing(second):
    assert run(second) == LOADED


def test_new_tuning_values_and_unrelated_edits_compile_nothing(second):
    edit(second / "knobs.py", "2.0", "3.0")
    edit(second / "callee.py", "before", "after")
    edit(second / "callee.py", "@routine", "# A comment moves the lines.\n@routine")
    assert run(second) == "31.0 False False"


@pytest.mark.parametrize(
    ("name", "old", "new", "answer"),
    [
        ("callee.py", "OFFSET = 1", "OFFSET = 5", 25.0),
        ("callee.py", "value + OFFSET", "value - OFFSET", 19.0),
        ("knobs.py", "    gain", "    bias: float = 7.0\n    gain", 21.0),
    ],
    ids=["a constant", "a callee", "a field"],
)
def test_a_change_to_what_a_kernel_is_made_from_compiles_it_again(second, name, old, new, answer):
    edit(second / name, old, new)
    assert run(second) == f"{answer} True False"


def test_code_for_another_processor_is_not_used(second):
    assert (
        run(second, "import llvmlite.binding as b; b.get_host_cpu_name = lambda: 'generic'")
        == "21.0 True True"
    )


@pytest.mark.parametrize(
    "spoil", [lambda data: data[:200], lambda data: data[:-9] + b"?" + data[-8:]], ids=["cut", "changed"]
)
def test_a_spoilt_file_is_replaced(second, spoil):
    (kept,) = second.rglob("amplified-*")
    kept.write_bytes(spoil(kept.read_bytes()))
    assert [run(second), run(second)] == [COMPILED, LOADED]


def test_a_kernel_runs_where_no_cache_can_be_written(tmp_path):
    (tmp_path / "cache").touch()  # Permissions would not stop root.
    assert run(write_sources(tmp_path)) == COMPILED


def test_a_process_that_can_start_no_child_compiles_for_itself(tmp_path):
    write_sources(tmp_path)
    assert run(tmp_path, "sys.executable = 'no-such-python'") == "21.0 True True"
    assert run(tmp_path) == LOADED


def test_of_two_processes_that_start_together_only_one_compiles(tmp_path):
    write_sources(tmp_path)
    both = [start(tmp_path, SCRIPT.format(prelude="")) for _ in range(2)]
    assert {each.communicate()[0].strip() for each in both} == {COMPILED, LOADED}


def test_a_daemonic_worker_compiles(tmp_path):
    script = (
        "import caller, multiprocessing\nwith multiprocessing.Pool(1) as p: print(p.apply(caller.answer))"
    )
    assert start(write_sources(tmp_path), script).communicate()[0] == "21.0\n"


def test_a_thread_compiles_after_the_main_one_has_ended(tmp_path):
    script = (
        "import caller, threading as t\n"
        "t.Thread(target=lambda: print(t.main_thread().join() or caller.answer())).start()"
    )
    assert start(write_sources(tmp_path), script).communicate()[0] == "21.0\n"


def test_whether_the_kernels_are_cached_is_known_without_numba(tmp_path):
    script = "import sys, _ngrc.recogniser as r; print(r.kernels_are_cached(), 'numba' in sys.modules)"
    assert start(tmp_path, script).communicate()[0] == "False False\n"
    library.load_all()
    assert recogniser.kernels_are_cached()
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "True False\n"
