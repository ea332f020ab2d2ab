"""What passes between Python and compiled code."""

import math
from concurrent.futures import ThreadPoolExecutor
from typing import Annotated, NamedTuple

import numpy as np
import pytest

from _ngrc.extension.heap import pop, push
from _ngrc.kernels.kernel import FloatRows, Floats, IntegerRows, Integers, Record, Table, kernel, routine

POINT = np.dtype([("is_seen", "?"), ("x", "f8")], align=True)


class Scale(NamedTuple):
    factor: float
    is_negated: bool


class Job(NamedTuple):
    values: Floats
    scale: Scale


@kernel
def scale_in_place(job: Job, point: Annotated[Record, POINT, 0]) -> tuple[int, float, bool]:
    for k in range(len(job.values)):
        job.values[k] *= -job.scale.factor if job.scale.is_negated else job.scale.factor
    return len(job.values), point.x, point.is_seen


def test_tuples_records_and_numbers_go_in_and_come_out():
    values, points = np.arange(3.0), np.array([(False, 1.0), (True, 2.5)], POINT)
    assert scale_in_place(Job(values, Scale(2, np.True_)), points[1]) == (3, 2.5, True)
    assert values.tolist() == [0, -2, -4]


def test_a_kernel_writes_to_a_view_that_is_not_contiguous():
    values = np.ones(4)
    scale_in_place(Job(values[::2], Scale(3.0, False)), np.zeros((), POINT))
    assert values.tolist() == [3, 1, 3, 1]


@pytest.mark.parametrize(
    "job",
    [
        Job(np.ones((2, 2)), Scale(1.0, False)),
        Job(np.ones(2, complex), Scale(1.0, False)),
        Job(np.ones(2), Scale("one", False)),
        Job(np.ones(2), (1.0,)),
    ],
)
def test_what_a_kernel_was_not_declared_for_is_refused(job):
    with pytest.raises(TypeError, match="scale_in_place"):
        scale_in_place(job, np.zeros((), POINT))


@routine
def _sum_of_many(count: int, value: int) -> int:
    values, total = np.full(count, value), 0
    for each in values:
        total += each
    return total


@kernel
def sums(rows: int, count: int) -> IntegerRows:
    found = np.zeros((1, 2), np.int64)
    for row in range(rows):
        if row == len(found):
            found = np.concatenate((found, np.zeros_like(found)))
        found[row, 1] = _sum_of_many(count, row)
    return found[:rows]


def test_each_thread_has_its_own_memory():
    with ThreadPoolExecutor(4) as threads:
        results = list(threads.map(lambda count: sums(300, count), range(1000, 1040)))
    for count, result in enumerate(results, 1000):
        assert result.tolist() == [[0, count * row] for row in range(300)]


def test_a_kernel_that_runs_out_of_memory_raises_and_can_be_called_again():
    with pytest.raises(MemoryError):
        sums(2, 2**58)
    assert sums(2, 5).tolist() == [[0, 0], [0, 5]]
    assert sums(0, 5).shape == (0, 2)


@routine
def _checked(value: int) -> int:
    if value < 0:
        raise ValueError
    return value


def test_an_exception_in_a_routine_reaches_python():
    @kernel
    def doubled(value: int) -> int:
        return 2 * _checked(value)

    with pytest.raises(RuntimeError, match="doubled"):
        doubled(-1)
    assert doubled(4) == 8


def test_a_kernel_must_say_what_its_arrays_hold():
    @kernel
    def first(values: Table) -> float:
        return values[0]

    with pytest.raises(TypeError, match="first: values must be"):
        first(np.ones(1))


def test_an_array_that_numba_would_allocate_is_refused_when_compiling():
    @kernel
    def copied(values: Floats) -> Floats:
        return values.copy()

    with pytest.raises(TypeError, match="makes an array"):
        copied(np.ones(1))


def test_a_function_of_numbas_runtime_is_refused_when_compiling():
    @kernel
    def flattened(values: FloatRows) -> float:
        return values.reshape(-1)[0]

    with pytest.raises(TypeError, match="without numba's runtime"):
        flattened(np.ones((1, 1)))


def test_min_and_max_are_pythons():
    @kernel
    def extremes(first: float, second: float, third: int) -> tuple[float, float, int]:
        return min(first, second, third), max(first, second), min(third, 0)

    for given in ((1.5, 2.5, -1), (math.nan, 1.0, 3), (1.0, math.nan, 3)):
        np.testing.assert_equal(extremes(*given), extremes.__wrapped__(*given))


def test_the_heap_gives_the_least_priority_first_and_then_the_least_number():
    @kernel
    def drained(heap: FloatRows, priorities: Floats) -> Integers:
        order, size = np.empty(len(heap), np.int64), 0
        for number in range(len(heap) - 1, -1, -1):
            size = push(heap, size, priorities[number], number)
        for taken in range(size):
            order[taken] = pop(heap, size - taken)
        return order

    priorities = np.random.default_rng(0).integers(0, 30, 200).astype(float)
    assert drained(np.empty((200, 2)), priorities).tolist() == np.argsort(priorities, kind="stable").tolist()
