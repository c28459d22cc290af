"""Work split into chunks on threads, with results that do not depend on the threads."""

import math
import os
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future
from contextlib import suppress
from functools import cache
from pathlib import Path
from queue import Empty, SimpleQueue
from typing import TypeVar

Chunk = TypeVar("Chunk")
Result = TypeVar("Result")

_LOOK_FOR_INTERRUPT = 0.1  # seconds


def _quota_in(folder: Path) -> float:
    for names in (["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"]):
        with suppress(OSError, ValueError):
            quota, period = (int(x) for name in names for x in (folder / name).read_text().split())
            if quota > 0:
                return quota / period
    return math.inf


@cache
def cpu_quota(root: Path = Path("/")) -> float:
    """Return the cores' worth of time that this process's control groups allow."""
    mounts = [root / "sys/fs/cgroup", root / "sys/fs/cgroup/cpu"]
    groups = [Path(".")]
    with suppress(OSError):
        for line in (root / "proc/self/cgroup").read_text().splitlines():
            _, controllers, path = line.split(":", 2)
            if not controllers or "cpu" in controllers.split(","):
                groups += [Path(path.lstrip("/")), *Path(path.lstrip("/")).parents]
    return min(_quota_in(mount / group) for mount in mounts for group in groups)


def usable_cores() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return math.ceil(min(cores or 1, cpu_quota()))


def slices(length: int, size: int) -> list[slice]:
    size = max(size, 1)
    return [slice(start, min(start + size, length)) for start in range(0, length, size)]


def _on_threads(
    work: Callable[[Chunk], Result], chunks: Sequence[Chunk], n_threads: int
) -> Iterator[Result]:
    """Keep the caller free for Ctrl-C, which compiled code cannot see.

    A ThreadPoolExecutor would wait for its running chunks at exit, and refuses work once the main
    script has ended.
    """
    futures: list[Future[Result]] = [Future() for _ in chunks]
    waiting: SimpleQueue[int] = SimpleQueue()
    for number in range(len(chunks)):
        waiting.put(number)

    def serve() -> None:
        with suppress(Empty):
            while futures[number := waiting.get_nowait()].set_running_or_notify_cancel():
                try:
                    futures[number].set_result(work(chunks[number]))
                except BaseException as error:
                    futures[number].set_exception(error)

    try:
        try:
            for _ in range(n_threads):
                threading.Thread(target=serve, daemon=True).start()
        except RuntimeError:  # no more threads are to be had
            serve()
        for future in futures:
            while not future.done():
                with suppress(TimeoutError):
                    future.exception(_LOOK_FOR_INTERRUPT)
            yield future.result()
    finally:
        for future in futures:
            future.cancel()


def map_chunks(
    work: Callable[[Chunk], Result],
    chunks: Sequence[Chunk],
    n_jobs: int | None = None,
    is_long: bool = False,
) -> Iterator[Result]:
    """Yield each chunk's result in turn. Say `is_long` if one chunk can take a second."""
    n_threads = min(n_jobs or usable_cores(), len(chunks))
    if n_threads <= 1 and not is_long:
        return map(work, chunks)
    return _on_threads(work, chunks, n_threads)


def interruptibly(call: Callable[[], Result], is_long: bool) -> Result:
    """Return ``call()``. After Ctrl-C a long call runs out unseen, on its own arrays."""
    (result,) = map_chunks(lambda _: call(), [None], 1, is_long)
    return result
