"""Compiling with numba, and where the results are kept."""

import os
import tempfile
import threading
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba


def _writable(folder: Path) -> bool:
    with suppress(OSError):
        folder.mkdir(mode=0o755, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
        return True
    return False


@cache
def _cache_folder() -> str | None:
    """Where numba may keep compiled code: "" for beside the source, None for nowhere.

    Left to itself it would go on to the home folder, and raise an error if that is read-only too.
    """
    if numba.config.CACHE_DIR and _writable(Path(numba.config.CACHE_DIR)):
        return numba.config.CACHE_DIR
    if _writable(Path(__file__).parent / "__pycache__"):
        return ""
    with suppress(OSError, AttributeError):  # no temporary folder, or no users
        folder = Path(tempfile.gettempdir()) / f"cobaya_hodsim-{os.getuid()}"
        # The files are run as code, so the folder must be this user's alone.
        if _writable(folder) and folder.lstat().st_uid == os.getuid() and not folder.lstat().st_mode & 0o022:
            return str(folder)
    return None


def compiled(**options: Any) -> Callable[[Callable[..., Any]], Any]:
    """``numba.njit`` that releases the interpreter's lock, divides as NumPy does, and caches where it can."""

    def decorate(function: Callable[..., Any]) -> Any:
        folder, users = _cache_folder(), numba.config.CACHE_DIR
        numba.config.CACHE_DIR = folder or ""
        try:
            usual = {
                "cache": folder is not None,
                "nogil": True,
                "error_model": "numpy",
                "no_cfunc_wrapper": True,
            }
            return numba.njit(**usual | options)(function)
        finally:
            numba.config.CACHE_DIR = users

    return decorate


def lean(**options: Any) -> Callable[[Callable[..., Any]], Any]:
    """A compiled function that makes no arrays, so that it need not count the references to each row and slice."""
    return compiled(_nrt=False, **options)


def inlined(**options: Any) -> Callable[[Callable[..., Any]], Any]:
    """A part of a compiled function, which Python does not call."""
    return numba.njit(
        forceinline=True, error_model="numpy", no_cpython_wrapper=True, no_cfunc_wrapper=True, **options
    )


_TYPED: dict[Any, Callable[..., Any]] = {}


def typed(kernel: Any, *examples: Any) -> Callable[..., Any]:
    """``kernel`` for arguments like ``examples``, without numba's look-up of types at each call.

    A kernel serves one set of types. It takes those, and that arrays are contiguous, on trust.
    """
    if kernel not in _TYPED:
        _TYPED[kernel] = kernel.compile(tuple(map(numba.typeof, examples)))
    return _TYPED[kernel]


class PerThread(threading.local):
    """Gives each thread, and each copy, its `own` result of ``make``: kernels with arrays to work in."""

    def __init__(self, make: Callable[..., Any]) -> None:
        self.make, self.own = make, make()

    def __reduce__(self) -> tuple:
        return type(self), (self.make,)
