"""All our uses of Numba's private names: its cache of machine code, and two tables.

Numba's own cache looks only at a kernel's own file, so it would keep running a helper that an
upgrade has corrected. It also raises when a file is damaged or the disk is full.
"""

import hashlib
import pickle
import sys
import uuid
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba
import numpy as np


@cache
def source_digest() -> bytes:
    """Return a hash of all that a kernel can be compiled from."""
    digest = hashlib.sha256(numba.__version__.encode())
    for path in sorted(Path(__file__).parents[1].rglob("*.py")):
        digest.update(path.read_bytes())
    return digest.digest()


def _seal(payload: bytes) -> bytes:
    return hashlib.sha256(source_digest() + payload).digest()


class _SealedFiles:
    """One file per signature, which counts only if it is whole and from this very source."""

    def __init__(self, folder: str, name: str) -> None:
        self._folder, self._name = Path(folder), name

    def _path(self, key: Any) -> Path:
        signature, processor = key[:2]
        variant = repr((signature, processor, sys.version)).encode()
        return self._folder / f"{self._name}.{hashlib.sha256(variant).hexdigest()[:16]}.nbc"

    def load(self, key: Any) -> Any:
        try:
            content = self._path(key).read_bytes()
        except OSError:
            return None
        return pickle.loads(content[32:]) if content[:32] == _seal(content[32:]) else None

    def save(self, key: Any, code: Any) -> None:
        from numba.core.serialize import dumps

        payload, draft = dumps(code), self._folder / f"{uuid.uuid4().hex}.tmp"
        try:
            draft.write_bytes(_seal(payload) + payload)
            draft.replace(self._path(key))
        finally:
            draft.unlink(missing_ok=True)

    def flush(self) -> None:
        for path in self._folder.glob(f"{self._name}.*.nbc"):
            path.unlink(missing_ok=True)


def enable_cache(dispatcher: Any) -> None:
    """Cache a compiled function. Where that cannot be done, each process compiles it again."""
    # RuntimeError means that no folder is writable; the others, that Numba has changed.
    with suppress(RuntimeError, ImportError, AttributeError):
        from numba.core.caching import FunctionCache

        class Cache(FunctionCache):
            def save_overload(self, sig: Any, data: Any) -> None:
                with suppress(OSError):
                    super().save_overload(sig, data)

        function = dispatcher.py_func
        store: Any = Cache(function)
        name = f"{function.__module__.rpartition('.')[2]}.{function.__name__}"
        if hasattr(store, "_cache_file"):
            store._cache_file = _SealedFiles(store.cache_path, name)
            dispatcher._cache = store


def ziggurat_tables() -> tuple[np.ndarray, np.ndarray] | None:
    """Return the limits of NumPy's ziggurat layers, and their widths and heights of both signs."""
    try:
        from numba.np.random._constants import fi_double, ki_double, wi_double
    except ImportError:
        return None
    tables = np.array([wi_double, fi_double])
    return np.array(ki_double, np.int64), np.hstack([tables, -tables])
