"""How stages are called: directly here, or as tasks by `netsir.flows`."""

import logging
import time
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any, TypeVar

T = TypeVar("T")

log = logging.getLogger(__name__)


def call_directly(name: str, work: Callable[[], T]) -> T:
    return work()


def map_directly(jobs: Iterable[tuple[str, Callable[[], T]]]) -> Iterator[T]:
    return (work() for _, work in jobs)


@dataclass(frozen=True)
class Stages:
    """Calls named pieces of work, and times them."""

    call: Callable[[str, Callable[[], Any]], Any] = call_directly
    map: Callable[[Iterable[tuple[str, Callable[[], Any]]]], Iterator[Any]] = map_directly
    """For independent jobs, which may be pickled. Gives their results in order."""
    quiet: bool = False
    timings: dict[str, float] = field(default_factory=dict)

    def __call__(self, name: str, work: Callable[[], T]) -> T:
        if not self.quiet:
            log.info("%s ...", name)
        started = time.perf_counter()
        result: T = self.call(name, work)
        self.timings[name] = round(time.perf_counter() - started, 4)
        return result
