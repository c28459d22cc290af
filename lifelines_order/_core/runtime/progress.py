"""A progress bar that appears when work turns out to be long and somebody is watching."""

import sys
import threading
import time
from typing import Any, Self

DELAY = 2.0  # seconds
_NOTEBOOK_REFRESH = 0.2


def in_notebook() -> bool:
    ipython = sys.modules.get("IPython")
    shell = ipython.get_ipython() if ipython else None
    return hasattr(shell, "kernel")


class _NotebookBar:
    """Plain HTML, since tqdm's notebook bar needs widgets that many notebooks lack."""

    def __init__(self, total: int, unit: str, done: int) -> None:
        from IPython.display import display

        self._total, self._unit, self._done, self._drawn = total, unit, done, time.monotonic()
        self._handle = display(self._content(), raw=True, display_id=True)

    def _content(self) -> dict[str, str]:
        text = f"{self._done:,} of {self._total:,} {self._unit}"
        bar = f'<progress value="{self._done}" max="{self._total}"></progress>'
        return {"text/html": f"{bar} {text}", "text/plain": text}

    def update(self, count: int) -> None:
        self._done += count
        if time.monotonic() - self._drawn > _NOTEBOOK_REFRESH:
            self._drawn = time.monotonic()
            self._handle.update(self._content(), raw=True)

    def close(self) -> None:
        self._handle.update(self._content(), raw=True)


def _text_bar(total: int, unit: str, done: int) -> Any:
    from tqdm import tqdm

    class Bar(tqdm):
        monitor_interval = 0

    # tqdm's own lock comes from multiprocessing, and making it fixes the start method.
    Bar.set_lock(threading.RLock())
    return Bar(total=total, initial=done, unit=f" {unit}")


class Progress:
    """Shown at once if `show` is True; if None, after a while and never in a pipe or log."""

    def __init__(self, total: int, unit: str, show: bool | None) -> None:
        self._total, self._unit, self._done = total, unit, 0
        self._bar: Any = None
        self._due = float("inf")
        if show:
            self._open()
        elif show is None and (in_notebook() or getattr(sys.stderr, "isatty", bool)()):
            self._due = time.monotonic() + DELAY

    def _open(self) -> None:
        kind = _NotebookBar if in_notebook() else _text_bar
        self._bar = kind(self._total, self._unit, self._done)

    def advance(self, count: int) -> None:
        self._done += count
        if self._bar is not None:
            self._bar.update(count)
        elif time.monotonic() >= self._due and self._done < self._total:
            self._open()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        if self._bar is not None:
            self._bar.close()
