"""All our uses of Numba's private names.

There are two: options that switch off reference counting, and its cache of machine code. Numba's
own cache looks only at a kernel's own file, so it would keep running a helper that an upgrade has
corrected. It also raises when a file is damaged or the disk is full.

The tests show that a kernel still answers, perhaps more slowly, if Numba drops an option or changes
the arguments of the cache's constructor, its loader or its serialiser. Other changes are untested,
such as a name that stays and takes a new meaning.
"""

import hashlib
import pickle
import sys
import uuid
from contextlib import suppress
from pathlib import Path
from typing import Any

import numba

# Reference counting would dominate the small inner functions, and nothing calls them from C.
_SPEED_OPTIONS = {"_nrt": False, "no_cfunc_wrapper": True}


def speed_options() -> dict[str, bool]:
    """Return those of our undocumented compiler options that this Numba knows."""
    with suppress(Exception):
        from numba.core.registry import cpu_target

        return {name: x for name, x in _SPEED_OPTIONS.items() if hasattr(cpu_target.options, name)}
    return {}


def _source_digest() -> bytes | None:
    """Return a hash of all that a kernel can be compiled from, if that can be read."""
    with suppress(OSError):
        sources = [path.read_bytes() for path in sorted(Path(__file__).parents[1].rglob("*.py"))]
        if sources:
            return hashlib.sha256(b"".join([numba.__version__.encode(), *sources])).digest()
    return None


# Taken at import: after an upgrade under a running process, the files are no longer its code.
_DIGEST = _source_digest()


class _SealedFiles:
    """One file per signature, which counts only if it is whole and from this very source."""

    def __init__(self, folder: str, name: str, digest: bytes) -> None:
        self._folder, self._name, self._digest = Path(folder), name, digest

    def _seal(self, payload: bytes) -> bytes:
        return hashlib.sha256(self._digest + payload).digest()

    def _path(self, key: Any) -> Path:
        signature, processor = key[:2]
        variant = repr((signature, processor, sys.version)).encode()
        return self._folder / f"{self._name}.{hashlib.sha256(variant).hexdigest()[:16]}.nbc"

    def load(self, key: Any) -> Any:
        content = self._path(key).read_bytes()
        return pickle.loads(content[32:]) if content[:32] == self._seal(content[32:]) else None

    def save(self, key: Any, code: Any) -> None:
        from numba.core.serialize import dumps

        payload, draft = dumps(code), self._folder / f"{uuid.uuid4().hex}.tmp"
        try:
            draft.write_bytes(self._seal(payload) + payload)
            draft.replace(self._path(key))
        finally:
            draft.unlink(missing_ok=True)

    def flush(self) -> None:
        for path in self._folder.glob(f"{self._name}.*.nbc"):
            path.unlink(missing_ok=True)


def enable_cache(dispatcher: Any) -> None:
    """Cache a compiled function. If the cache raises, each process compiles it again."""
    with suppress(Exception):
        from numba.core.caching import FunctionCache

        class Cache(FunctionCache):
            def load_overload(self, *args: Any, **kwargs: Any) -> Any:
                with suppress(Exception):
                    return super().load_overload(*args, **kwargs)

            def save_overload(self, *args: Any, **kwargs: Any) -> None:
                with suppress(Exception):
                    super().save_overload(*args, **kwargs)

        function = dispatcher.py_func
        store: Any = Cache(function)
        name = f"{function.__module__.rpartition('.')[2]}.{function.__name__}"
        if _DIGEST and hasattr(store, "_cache_file"):
            store._cache_file = _SealedFiles(store.cache_path, name, _DIGEST)
            dispatcher._cache = store
