import os
import subprocess
import sys
from pathlib import Path

import pytest
from PIL import Image, ImageDraw

ROOT = Path(__file__).resolve().parents[2]

HUT = """import std.line

symbol hut {
  path wall: line through (-1, 0), (1, 0), (1, 1.6), (-1, 1.6) closed
  path roof: line through (-1, 0), (0, -0.9), (1, 0)
  edge roof[first].start -- wall[0].start
  edge roof[last].end -- wall[0].end
  symmetry mirror(90)
}
"""

# Loaded into a worker, this makes it die on an image called poison, and stall on one called gate.
TRAPS = """import os, pathlib, sys, time

def trap(event, arguments):
    if event == "open" and str(arguments[0]).endswith("poison.png"):
        os._exit(1)
    if event == "open" and str(arguments[0]).endswith("gate.png"):
        shut = pathlib.Path(arguments[0]).with_name("shut")
        if shut.exists():
            shut.with_name(f"waiting-{os.getpid()}").touch()
        while shut.exists():
            time.sleep(0.02)

if "--multiprocessing-fork" in sys.orig_argv:
    sys.addaudithook(trap)
"""


@pytest.fixture(scope="session")
def root():
    return ROOT


@pytest.fixture(scope="session")
def hut():
    """Draws a hut whose eaves are 100 px apart, with its ridge at (100 + shift, 35)."""

    def draw(shift=0):
        image = Image.new("L", (240, 200), 255)
        points = [(50, 80), (150, 80), (150, 160), (50, 160), (50, 80), (100, 35), (150, 80)]
        ImageDraw.Draw(image).line([(x + shift, y) for x, y in points], fill=0, width=3)
        return image

    return draw


@pytest.fixture
def desk(tmp_path, monkeypatch, hut):
    """A working folder with `hut.ngr` and a drawing of it, `a.png`."""
    monkeypatch.chdir(tmp_path)
    Path("hut.ngr").write_text(HUT)
    hut().save("a.png")
    return tmp_path


@pytest.fixture
def trapped(tmp_path, monkeypatch):
    """The worker processes that start from now on have the traps."""
    (tmp_path / "traps").mkdir()
    (tmp_path / "traps" / "sitecustomize.py").write_text(TRAPS)
    monkeypatch.setenv("PYTHONPATH", os.pathsep.join([str(tmp_path / "traps"), str(ROOT)]))


@pytest.fixture
def start():
    """Starts `ngrc` as a process in a group of its own, as a shell would."""
    started = []

    def call(*words, **options):
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
        command = [sys.executable, "-m", "grammarlang", *map(str, words)]
        started.append(subprocess.Popen(command, start_new_session=True, **pipes | options))
        return started[-1]

    yield call
    for process in started:
        with process:
            process.kill()
