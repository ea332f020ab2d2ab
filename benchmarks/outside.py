"""What is not ours: the scripts of the `--shared` folder, OpenCV and img2table."""

from __future__ import annotations

import os
import shutil
import subprocess
import sys
import time
from functools import cache
from importlib.util import find_spec, module_from_spec, spec_from_file_location
from pathlib import Path
from types import ModuleType
from typing import Any

from benchmarks.drawings.geometry import Json
from benchmarks.section import Settings, Skipped
from grammarlang.cli import main

IMG2TABLE = "img2table==2.0.0"
_RUN_IMG2TABLE = """
import pathlib, sys, img2table.document, peers
print(peers.run("img2table", *map(pathlib.Path, sys.argv[1:])))
"""


@cache
def load(script: Path) -> ModuleType:
    """Import a script under its folder's name and its own, since two of them are called `score`."""
    spec = spec_from_file_location(f"outside_{script.parent.name}_{script.stem}", script)
    if spec is None or spec.loader is None:
        raise ImportError(f"{script} is no Python module")
    module = sys.modules[spec.name] = module_from_spec(spec)
    was_set, sys.dont_write_bytecode = sys.dont_write_bytecode, True
    sys.path.insert(0, str(script.parent))
    try:
        spec.loader.exec_module(module)
    finally:
        sys.path.remove(str(script.parent))
        sys.dont_write_bytecode = was_set
    return module


def violations(settings: Settings, grammar: str, pattern: Json) -> list[object]:
    """What the oracle holds against a grammar, and against a pattern as a definite parse by it."""
    oracle = load(settings.outside("oracle") / "network_oracle.py")
    try:
        network = _network(oracle, grammar, settings.scratch)
        return list(oracle.parse_violations(network, oracle.read_network(pattern)))
    except oracle.Malformed as error:
        return [error]


@cache
def _network(oracle: ModuleType, grammar: str, scratch: Path) -> Any:
    compiled = scratch / f"grammar-{os.getpid()}.json"
    if main(["compile", grammar, "-o", str(compiled)]):
        raise ValueError(f"{grammar} does not compile")
    return oracle.read_file(compiled, "ngr-grammar", "network")


def img2table(settings: Settings, images: Path, results: Path) -> float:
    """Write its answers, and return its CPU seconds without the imports.

    It needs OpenCV's `contrib` build, which would overwrite ours, so it gets an environment of its own.
    """
    if not (uv := shutil.which("uv")):
        raise Skipped("it needs `uv`, for an environment of its own")
    python = [
        uv,
        "run",
        "--quiet",
        "--isolated",
        "--no-project",
        "--with",
        IMG2TABLE,
        "--with",
        "pillow",
        "python",
    ]
    command = [*python, "-B", "-c", _RUN_IMG2TABLE, str(images), str(results)]
    done = subprocess.run(command, cwd=settings.outside("real"), capture_output=True, text=True)
    if done.returncode:
        last = done.stderr.strip().rpartition("\n")[2].strip()
        raise Skipped(f"it ended with {done.returncode}: {last}")
    return float(done.stdout.split()[-1])


def has_opencv() -> bool:
    return find_spec("cv2") is not None


def line_segment_detector(image: Path) -> float:
    """The CPU seconds that OpenCV's detector takes on one thread. Reading the file is not counted."""
    import cv2

    cv2.setNumThreads(1)
    pixels, detector = cv2.imread(str(image), cv2.IMREAD_GRAYSCALE), cv2.createLineSegmentDetector()
    started = time.process_time()
    detector.detect(pixels)
    return time.process_time() - started
