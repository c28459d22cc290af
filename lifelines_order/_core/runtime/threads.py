"""Work split into chunks on threads, with results that do not depend on the threads."""

import threading
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait
from typing import TypeVar

import joblib
from joblib.parallel import get_active_backend

Chunk = TypeVar("Chunk")
Result = TypeVar("Result")

_LOOK_FOR_INTERRUPT = 0.1  # seconds
_TRIAL_SHARE = 0.05  # of the work, on which each number of threads is timed


def usable_cores() -> int:
    """Return the default number of threads, which joblib's settings can lower.

    It is one in a joblib worker, whose siblings use the other cores.
    """
    backend, n_jobs = get_active_backend()
    if backend.nesting_level:
        return 1
    return int(joblib.cpu_count() if n_jobs is None else joblib.effective_n_jobs(n_jobs))


def slices(length: int, size: int) -> list[slice]:
    size = max(size, 1)
    return [slice(start, min(start + size, length)) for start in range(0, length, size)]


def _awaited(future: Future[Result]) -> Result:
    """Wait in short spells, since on some systems Ctrl-C cannot break a wait."""
    while not future.done():
        wait([future], _LOOK_FOR_INTERRUPT)
    return future.result()


def _on_threads(
    work: Callable[[Chunk], Result], chunks: Sequence[Chunk], n_threads: int
) -> Iterator[Result]:
    pool = ThreadPoolExecutor(n_threads)
    try:
        try:
            results = map(_awaited, [pool.submit(work, chunk) for chunk in chunks])
        except RuntimeError:  # no thread is to be had, as after the main script has ended
            pool.shutdown(cancel_futures=True)
            results = map(work, chunks)
        yield from results
    finally:
        pool.shutdown(wait=False, cancel_futures=True)


def map_chunks(
    work: Callable[[Chunk], Result],
    chunks: Sequence[Chunk],
    n_jobs: int | None = None,
    is_long: bool = False,
) -> Iterator[Result]:
    """Yield each chunk's result in turn.

    Say `is_long` if one chunk can take a second. It then runs on a thread in any case, which keeps
    the caller free for Ctrl-C; compiled code cannot see that.
    """
    n_threads = min(n_jobs or usable_cores(), len(chunks)) if len(chunks) > 1 else 1
    if n_threads == 1 and not is_long:
        return map(work, chunks)
    return _on_threads(work, chunks, n_threads)


def on_threads_if_quicker(run: Callable[[range, int], list[Result]], items: range) -> list[Result]:
    """Join ``run(part, n_threads)`` over the items, on one thread or all, whichever proves quicker.

    Work that is mostly Python's is slower on several threads, which queue for its lock. The clock
    decides, so the results of `run` must not depend on the threads.
    """
    n_cores = usable_cores()
    trial_size = max(int(_TRIAL_SHARE * len(items)), 2 * n_cores)
    if n_cores == 1 or len(items) < 4 * trial_size:
        return run(items, n_cores)
    results = run(items[:1], 1)  # not timed, since it may compile
    seconds = {}
    for n_threads in (1, n_cores):
        start = time.perf_counter()
        results += run(items[len(results) :][:trial_size], n_threads)
        seconds[n_threads] = time.perf_counter() - start
    return results + run(items[len(results) :], min(seconds, key=seconds.__getitem__))


def interruptibly(call: Callable[[], Result], is_long: bool) -> Result:
    """Return ``call()``. After Ctrl-C a long call runs out unseen, on its own arrays.

    It gets a daemon thread, because Python would wait for a pool's thread before it exits.
    """
    if not is_long:
        return call()
    future: Future[Result] = Future()

    def run() -> None:
        try:
            future.set_result(call())
        except BaseException as error:
            future.set_exception(error)

    try:
        threading.Thread(target=run, daemon=True).start()
    except RuntimeError:
        return call()
    return _awaited(future)
