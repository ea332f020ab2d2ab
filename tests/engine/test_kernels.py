"""The cache of compiled kernels, tried on the smallest of them in a process of its own."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

SCRIPT = """
import numpy as np
from _ngrc.kernels.kernel import is_cached
from _ngrc.selection.pruning import pruned
from scipy import sparse

before = is_cached("pruning")
alive = pruned(sparse.csr_array([[0.0, 1.0]]), np.zeros((2, 1)), np.ones(2, np.bool_))
print(before, *alive, is_cached("pruning"))
"""
UNTRIED_NUMBA = "import numba; numba.version_info = (99, 0)\n"
NO_COMPILER = "import numba.core.compiler; numba.core.compiler.compile_extra = None\n"


def run_with_cache(folder, prelude=""):
    done = subprocess.run(
        [sys.executable, "-c", prelude + SCRIPT],
        env=os.environ | {"NUMBA_CACHE_DIR": str(folder)},
        cwd=Path(__file__).resolve().parents[2],
        capture_output=True,
        text=True,
    )
    assert done.stderr == ""
    return done.stdout.split()


@pytest.mark.parametrize("prelude", ["", UNTRIED_NUMBA], ids=["lean", "numba's own"])
def test_a_kernel_is_kept_once_it_is_compiled(tmp_path, prelude):
    assert run_with_cache(tmp_path, prelude) == ["False", "True", "False", "True"]
    assert run_with_cache(tmp_path, prelude + NO_COMPILER) == ["True", "True", "False", "True"]


def test_a_kernel_is_still_kept_when_its_source_is_only_newer(tmp_path):
    run_with_cache(tmp_path)
    for kept in tmp_path.rglob("*.nbc"):
        os.utime(kept, (0, 0))
    assert run_with_cache(tmp_path, NO_COMPILER) == ["True", "True", "False", "True"]


def test_a_kernel_runs_where_no_cache_can_be_written(tmp_path):
    (tmp_path / "file").touch()  # Permissions would not stop root.
    assert run_with_cache(tmp_path / "file") == ["False", "True", "False", "False"]
