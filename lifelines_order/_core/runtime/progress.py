"""A progress bar that appears when work turns out to be long and somebody is watching."""

import sys
import threading

from tqdm import tqdm

DELAY = 2.0  # seconds


class _Bar(tqdm):
    monitor_interval = 0  # leaves no thread behind


# tqdm's default lock comes from multiprocessing, and making it would fix the user's start method.
_Bar.set_lock(threading.RLock())


def in_notebook() -> bool:
    ipython = sys.modules.get("IPython")
    shell = ipython.get_ipython() if ipython else None
    return hasattr(shell, "kernel")


def progress_bar(total: int | None, unit: str, show: bool | None) -> tqdm:
    """Show a bar at once if `show` is True; if None, after a while and never in a pipe or log."""
    is_open = sys.stderr is not None and not getattr(sys.stderr, "closed", False)
    is_watched = is_open and (in_notebook() or getattr(sys.stderr, "isatty", bool)())
    is_shown = is_watched if show is None else show and is_open
    return _Bar(total=total, unit=f" {unit}", delay=0 if show else DELAY, disable=not is_shown)
