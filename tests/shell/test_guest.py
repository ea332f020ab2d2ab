"""In someone else's program, ngrc leaves the process as it found it."""

import gc
import io
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
import tifffile
from PIL import Image

from _ngrc.collector import collector_paused

# A library may set itself up when it is imported, so the host imports them all first.
HOST = """
import gc, locale, logging, os, random, signal, sys, threading, warnings
from concurrent.futures import ThreadPoolExecutor
import cattrs, cv2, highspy, imagecodecs, lark, numba, numpy, pypdfium2, shapely, threadpoolctl, tifffile
import scipy.linalg, scipy.ndimage, scipy.optimize, scipy.sparse.linalg, scipy.spatial, scipy.special
from PIL import Image, ImageFile, PngImagePlugin, TiffImagePlugin
Image.init()

def state():
    modules = (numpy, numba.config, Image, ImageFile, PngImagePlugin, TiffImagePlugin, tifffile, warnings)
    loggers = map(logging.getLogger, ("", "PIL", "tifffile", "imagecodecs", "pypdfium2", "numba", "lark"))
    return {
        **{(module.__name__, key): value for module in modules for key, value in vars(module).items()
           if not key.startswith("_")},
        "filters": list(warnings.filters),
        "gc": (gc.isenabled(), gc.get_threshold(), gc.get_freeze_count()),
        "logging": [logging.root.manager.disable, *((one.level, list(one.handlers)) for one in loggers)],
        "sys": (sys.getrecursionlimit(), list(sys.path), sys.excepthook, sys.stdout, sys.stderr),
        "process": (dict(os.environ), os.getcwd(), locale.setlocale(locale.LC_ALL), threading.stack_size()),
        "signals": [signal.getsignal(number) for number in (signal.SIGINT, signal.SIGTERM)],
        "numbers": (numpy.geterr(), numpy.get_printoptions(), random.getstate()),
        "blas": {one["filepath"]: one["num_threads"] for one in threadpoolctl.threadpool_info()},
    }

before = state()
import grammarlang as ngr
grammar = ngr.load("hut.ngr")
with ThreadPoolExecutor(4) as pool:
    others = pool.map(grammar.find, ["a.pdf", "a.tif", "a.png"] * 4)
    results = [grammar.find("a.png"), *others]
results[0].save("a.json")
ngr.load_result("a.json").save("a.svg")
after = state()
print({len(result.best.faces()) for result in results})
print([key for key, value in before.items() if after[key] is not value and after[key] != value])
"""


def test_finding_from_several_threads_changes_no_setting_and_patches_no_library(desk, hut):
    hut().save("a.pdf")
    hut().save("a.tif")
    assert subprocess.check_output([sys.executable, "-c", HOST], text=True) == "{2}\n[]\n"


def test_another_thread_leaves_the_collector_alone():
    with ThreadPoolExecutor(1) as pool:
        assert pool.submit(collector_paused()(gc.isenabled)).result()
    assert (collector_paused()(gc.isenabled)(), gc.isenabled()) == (False, True)


@pytest.mark.parametrize("images", [["b.jpg"], ["b.jpg", "c.tif"]])
def test_the_command_is_silent_about_odd_metadata(desk, hut, start, images):
    hut().save("b.jpg", exif=b"Exif\0\0II*\0\x08\0\0\0\x09\0")
    with pytest.warns(UserWarning, match="EXIF"), Image.open(io.BytesIO(Path("b.jpg").read_bytes())) as photo:
        photo.getexif()
    tifffile.imwrite("c.tif", np.asarray(hut()), extratags=[(274, "H", 1, 99)])
    process = start("run", "hut.ngr", *images, "--out", "out")
    _, said = process.communicate()
    assert process.returncode == 0
    assert "Warning" not in said and "TiffTag" not in said
