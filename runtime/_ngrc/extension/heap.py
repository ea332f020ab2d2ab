"""A priority queue for compiled code: a binary heap in the first `size` rows of a priority and a number."""

from __future__ import annotations

from _ngrc.kernels.kernel import Table, routine


@routine
def _precedes(heap: Table, place: int, priority: float, number: float) -> bool:
    return bool(heap[place, 0] < priority or (heap[place, 0] == priority and heap[place, 1] < number))


@routine
def push(heap: Table, size: int, priority: float, number: int) -> int:
    """Returns the new size."""
    place = size
    while place and not _precedes(heap, (place - 1) >> 1, priority, number):
        parent = (place - 1) >> 1
        heap[place, 0], heap[place, 1], place = heap[parent, 0], heap[parent, 1], parent
    heap[place, 0], heap[place, 1] = priority, number
    return size + 1


@routine
def pop(heap: Table, size: int) -> int:
    """Takes out the number with the least priority, or the least of several. The size falls by one."""
    least, last, place = int(heap[0, 1]), size - 1, 0
    while 2 * place + 1 < last:
        child = 2 * place + 1
        if child + 1 < last and _precedes(heap, child + 1, heap[child, 0], heap[child, 1]):
            child += 1
        if not _precedes(heap, child, heap[last, 0], heap[last, 1]):
            break
        heap[place, 0], heap[place, 1], place = heap[child, 0], heap[child, 1], child
    heap[place, 0], heap[place, 1] = heap[last, 0], heap[last, 1]
    return least
