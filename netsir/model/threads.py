"""Threads for work that NumPy, Numba or Arrow does outside Python's lock."""

import os
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

T = TypeVar("T")
R = TypeVar("R")

MOST_THREADS = 4
"""Each holds its own working arrays, so memory grows with their number."""


def thread_pool() -> ThreadPoolExecutor:
    return ThreadPoolExecutor(min(os.cpu_count() or 1, MOST_THREADS))


def in_threads(work: Callable[[T], R], items: Iterable[T]) -> list[R]:
    with thread_pool() as pool:
        return list(pool.map(work, items))
