"""The thread pool, and the generators that report progress and can be abandoned."""

from __future__ import annotations

import collections
import dataclasses
import functools
import itertools
import os
from collections.abc import Callable, Generator, Hashable, Iterable, Sequence
from concurrent import futures
from contextlib import closing
from typing import TypeAlias, TypeVar

from .allowance import available_cores

T = TypeVar("T")
R = TypeVar("R")
Progress: TypeAlias = Generator[float, None, T]

_HEARTBEAT = 0.05


def thread_count() -> int:
    """The cores that this process may use, or ``NAPARI_ANISO_THREADS``."""
    setting = os.environ.get("NAPARI_ANISO_THREADS", "").strip()
    if setting:
        if not setting.isdecimal() or not 1 <= int(setting) <= 1024:
            raise ValueError(f"NAPARI_ANISO_THREADS={setting!r}: use a whole number from 1 to 1024")
        return int(setting)
    return min(available_cores(), 32)


@functools.cache
def _pool(threads: int) -> futures.ThreadPoolExecutor:
    return futures.ThreadPoolExecutor(threads, thread_name_prefix="napari-aniso-kernel")


if hasattr(os, "register_at_fork"):  # a forked child has none of its parent's threads
    os.register_at_fork(after_in_child=_pool.cache_clear)


def in_order(tasks: Iterable[Callable[[], T]]) -> Generator[tuple[T] | None, None, None]:
    """Run tasks on the pool, a few ahead. Yields ``(result,)`` in order, and None while waiting.

    A task must not wait for other tasks of the pool.
    """
    threads = thread_count()
    remaining = iter(tasks)
    running: collections.deque[futures.Future[T]] = collections.deque()
    try:
        while True:
            ahead = itertools.islice(remaining, 2 * threads - len(running))
            running.extend(_pool(threads).submit(task) for task in ahead)
            if not running:
                return
            done, _ = futures.wait([running[0]], _HEARTBEAT)
            yield (running.popleft().result(),) if done else None
    finally:
        for future in running:
            future.cancel()


@dataclasses.dataclass(frozen=True, eq=False)
class Task:
    name: Hashable
    needs: Sequence[Hashable]  # earlier tasks
    work: Callable[[], None]
    ended: Callable[[], None]  # called afterwards, in the thread that drives the tasks
    size: float


def when_ready(tasks: Iterable[Task], inline: bool = False) -> Progress[None]:
    """Run each task once those that it needs have ended. Yields the size of all that have.

    Tasks start nearly in order, so that few results wait to be used.
    """
    done = 0.0
    if inline:
        for task in tasks:
            task.work()
            task.ended()
            yield (done := done + task.size)
        return
    threads, remaining = thread_count(), iter(tasks)
    waiting: list[Task] = []
    running: dict[futures.Future[None], Task] = {}
    unfinished: set[Hashable] = set()
    try:
        while True:
            for task in itertools.islice(remaining, 8 * threads - len(waiting)):
                waiting.append(task)
                unfinished.add(task.name)
            ready = (task for task in waiting if unfinished.isdisjoint(task.needs))
            for task in list(itertools.islice(ready, threads + 1 - len(running))):
                waiting.remove(task)
                running[_pool(threads).submit(task.work)] = task
            if not running:
                return
            for future in futures.wait(running, _HEARTBEAT, futures.FIRST_COMPLETED).done:
                task = running.pop(future)
                future.result()
                unfinished.remove(task.name)
                task.ended()
                done += task.size
            yield done
    finally:
        for future in running:
            future.cancel()


def relayed(work: Progress[T], report: Callable[[float], R]) -> Generator[R, None, T]:
    """``work``, with each fraction passed through ``report``."""
    with closing(work):
        while True:
            try:
                fraction = next(work)
            except StopIteration as stop:
                result: T = stop.value
                return result
            yield report(fraction)


def share(work: Progress[T], start: float, end: float) -> Progress[T]:
    """Report ``work`` as the part of a larger job from ``start`` to ``end``."""
    return relayed(work, lambda fraction: min(start + fraction * (end - start), end))


def finish(work: Progress[T], progress: Callable[[float], object] | None = None) -> T:
    """Drive ``work`` to its result. An exception from ``progress`` abandons it."""
    with closing(work):
        while True:
            try:
                fraction = next(work)
            except StopIteration as stop:
                result: T = stop.value
                return result
            if progress is not None:
                progress(fraction)
