"""A recognition holds BLAS to one thread, and leaves the caller's setting as it was."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from threadpoolctl import ThreadpoolController

import grammarlang as ngr
from _ngrc import threads
from _ngrc.search import proposer

BLANK = np.ones((20, 20), np.float32)


@pytest.fixture
def blas():
    threads._libraries.cache_clear()  # Other tests may have loaded more of them since.
    libraries = ThreadpoolController().select(user_api="blas")
    if not libraries.info():
        pytest.skip("this BLAS has no setting for its threads")
    with libraries.limit(limits=2):
        yield lambda: {library["num_threads"] for library in libraries.info()}


@pytest.fixture
def seen(blas, monkeypatch):
    counts = []
    monkeypatch.setattr(proposer, "sheet_of", lambda *_, **__: counts.append(blas()))
    return counts


def test_find_uses_one_thread_and_restores_the_setting(blas, seen):
    ngr.load("std.line").find(BLANK)
    assert (seen[-1], blas()) == ({1}, {2})


def test_find_in_another_thread_leaves_the_setting_alone(seen):
    with ThreadPoolExecutor(1) as pool:
        pool.submit(ngr.load("std.line").find, BLANK).result()
    assert seen[-1] == {2}
