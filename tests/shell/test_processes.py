import multiprocessing
import operator
import os
from contextlib import closing
from functools import partial

from grammarlang.batch.processes import run_in_processes


def outcomes(tasks, jobs):
    """Each task is a call to make."""
    return run_in_processes(operator.call, tasks, jobs, lambda task: "lost")


def test_the_tasks_are_shared_among_that_many_workers():
    workers = list(outcomes([os.getpid] * 9, 2))
    assert len(workers) == 9
    assert len(set(workers) - {os.getpid()}) == 2


def test_a_task_that_kills_every_worker_is_lost_alone():
    tasks = [partial(str, number) for number in range(6)]
    tasks.insert(2, partial(os._exit, 1))
    assert sorted(outcomes(tasks, 2)) == [*"012345", "lost"]


def test_a_task_whose_worker_dies_once_is_tried_again(tmp_path):
    flag = str(tmp_path / "died")
    code = f"import os\nif not os.path.exists({flag!r}):\n os.mkdir({flag!r})\n os.kill(os.getpid(), 9)"
    assert list(outcomes([partial(exec, code), partial(str, 1)], 1)) == [None, "1"]
    assert os.path.exists(flag)


def test_stopping_early_leaves_no_worker_even_a_deaf_one():
    deaf = partial(exec, "import signal, time\nsignal.signal(15, signal.SIG_IGN)\ntime.sleep(600)")
    with closing(outcomes([deaf, partial(exec, "import time\ntime.sleep(0.3)")], 2)) as running:
        next(running)
        assert len(multiprocessing.active_children()) == 2
    assert multiprocessing.active_children() == []


def test_a_worker_frees_one_tasks_cycles_before_the_next():
    leave = "import sys, weakref\nclass A: pass\na = A()\na.a = a\nsys.left = weakref.ref(a)\ndel a"
    ask = "__import__('sys').left() is None"
    assert list(outcomes([partial(exec, leave, {}), partial(eval, ask)], 1)) == [None, True]
