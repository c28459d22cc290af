"""Work split into chunks on a thread pool, with results that do not depend on the threads."""

import os
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from ..arrays import Floats

Result = TypeVar("Result")

# Bounds the time between two looks at Ctrl-C.
_CELLS_PER_CHUNK = 2_000_000


def usable_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def slices(length: int, size: int) -> list[slice]:
    size = max(size, 1)
    return [slice(start, min(start + size, length)) for start in range(0, length, size)]


def map_chunks(
    work: Callable[[slice], Result], chunks: list[slice], n_jobs: int | None = None
) -> Iterator[Result]:
    """Yield each chunk's result in turn. An interrupt cancels the chunks not yet started."""
    n_threads = min(n_jobs or usable_cores(), len(chunks))
    if n_threads <= 1:
        yield from map(work, chunks)
        return
    pool = ThreadPoolExecutor(n_threads)
    try:
        yield from pool.map(work, chunks)
    finally:
        pool.shutdown(cancel_futures=True)


@dataclass(frozen=True)
class Resampler:
    """Runs a simulation in chunks, each with a generator spawned from one seed."""

    n_resamples: int
    entropy: tuple[int, ...]
    n_jobs: int | None = None
    show_progress: bool = False
    largest_chunk: int = 500

    def run(self, draw: Callable[[np.random.Generator, int], Floats], cells: int) -> Floats:
        """Stack ``draw(generator, size)`` over the chunks; one resample costs about `cells`."""

        def work(chunk: slice) -> Floats:
            seed = np.random.SeedSequence(self.entropy, spawn_key=(chunk.start,))
            return draw(np.random.Generator(np.random.SFC64(seed)), chunk.stop - chunk.start)

        size = min(self.largest_chunk, _CELLS_PER_CHUNK // max(cells, 1))
        results = map_chunks(work, slices(self.n_resamples, size), self.n_jobs)
        if not self.show_progress:
            return np.concatenate(list(results))

        from tqdm import tqdm

        done = []
        with tqdm(total=self.n_resamples, unit=" resamples") as bar:
            for result in results:
                done.append(result)
                bar.update(len(result))
        return np.concatenate(done)
