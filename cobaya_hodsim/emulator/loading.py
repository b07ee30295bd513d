"""Loading ``dark-emulator`` 1.1.2, which imports two names that SciPy has removed."""

import logging
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import cache
from types import ModuleType
from typing import Any

import scipy.integrate

from .._errors import HodsimError


@contextmanager
def _old_scipy() -> Iterator[None]:
    """Lend ``scipy.misc.derivative`` and ``scipy.integrate.simps``, and take them back afterwards."""

    def derivative(function: Any, x: float, dx: float = 1.0) -> float:
        return (function(x + dx) - function(x - dx)) / (2 * dx)

    misc = ModuleType("scipy.misc")
    vars(misc)["derivative"] = derivative
    with ExitStack() as undo:
        if "scipy.misc" in sys.modules:
            undo.callback(sys.modules.__setitem__, "scipy.misc", sys.modules["scipy.misc"])
        else:
            undo.callback(sys.modules.pop, "scipy.misc")
        sys.modules["scipy.misc"] = misc
        if not hasattr(scipy.integrate, "simps"):
            vars(scipy.integrate)["simps"] = scipy.integrate.simpson
            undo.callback(delattr, scipy.integrate, "simps")
        yield


@contextmanager
def _quiet() -> Iterator[None]:
    """The package logs to the root logger, which would print, or give that logger a handler for good."""
    root, handler, level = logging.getLogger(), logging.NullHandler(), logging.root.manager.disable
    root.addHandler(handler)
    logging.disable(logging.INFO)
    try:
        yield
    finally:
        logging.disable(level)
        root.removeHandler(handler)


@cache
def dark_emulator() -> Any:
    """The process's one ``dark_emulator.darkemu.base_class``; making it takes two seconds."""
    try:
        with _old_scipy():
            from dark_emulator import darkemu
    except ImportError as error:
        raise HodsimError(
            f"The Dark Quest emulator cannot be imported ({error}). It comes with the `emulator` extra: "
            "pip install 'dark-emulator==1.1.2'."
        ) from None
    with _quiet():
        return darkemu.base_class()
