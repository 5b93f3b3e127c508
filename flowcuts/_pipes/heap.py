"""A binary heap for kernels. Entry 0 holds its size."""

from __future__ import annotations

import numpy as np

from flowcuts._jit import record, step
from flowcuts._types import Records

_ENTRY = record(key=float, item=np.int64)


def new_heap(room: int) -> Records:
    return np.zeros(room + 2, _ENTRY)


@step
def push(heap: Records, key: float, item: int) -> None:
    heap[0].item += 1
    at = heap[0].item
    while at > 1 and heap[at // 2].key > key:
        heap[at], at = heap[at // 2], at // 2
    heap[at].key, heap[at].item = key, item


@step
def pop(heap: Records) -> tuple[float, int]:
    """The least key and its item."""
    key, item, size = heap[1].key, heap[1].item, heap[0].item
    heap[0].item, at = size - 1, 1
    while 2 * at < size:
        child = 2 * at + (2 * at + 1 < size and heap[2 * at + 1].key < heap[2 * at].key)
        if heap[child].key >= heap[size].key:
            break
        heap[at], at = heap[child], child
    heap[at] = heap[size]
    return key, item
