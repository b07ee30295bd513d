"""What the Cobaya components share: errors without tracebacks, and a record that guards ``--resume``."""

import logging
from collections.abc import Callable, Collection, Mapping
from functools import wraps
from typing import Any, ParamSpec, TypeVar

from cobaya.log import LoggedError, is_debug

from ._errors import HodsimError
from ._version import __version__

_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")


def logged(method: Callable[_Arguments, _Result]) -> Callable[_Arguments, _Result]:
    """Report a component's `HodsimError` as Cobaya's `LoggedError`, which always stops the run."""

    @wraps(method)
    def wrapper(*args: _Arguments.args, **kwargs: _Arguments.kwargs) -> _Result:
        try:
            return method(*args, **kwargs)
        except HodsimError as error:
            message = str(error)
        # Cobaya 3.6 follows the message with a traceback; keep that for --debug.
        logging.getLogger("exception handler").addFilter(
            lambda record: is_debug() or message not in record.getMessage()
        )
        raise LoggedError(args[0].log, "%s", message)  # type: ignore[attr-defined]

    return wrapper


class Recorded:
    """Mixin that stores what a component's results rest on in the chain's ``updated.yaml``.

    The record is the component's ``version``. Cobaya hands the old one back when it resumes, but does not
    compare them usefully, so `_record` does. An option could not hold it: whether covariances are installed
    depends on the packages path, which is not known when options are set.
    """

    version: Any
    #: Options that earlier releases lacked. Cobaya refuses to resume a chain whose ``updated.yaml`` lacks an
    #: option, so these go into it only if they are given.
    _later_options: Collection[str] = ()
    _facts: Mapping[str, str] = {}

    @classmethod
    def get_modified_defaults(cls, defaults: dict, input_options: Mapping[str, Any] = {}) -> dict:
        return {
            key: defaults[key] for key in defaults if key in input_options or key not in cls._later_options
        }

    def set_instance_defaults(self) -> None:
        if self._later_options:
            defaults = self.get_defaults()  # type: ignore[attr-defined]
            vars(self).update({key: defaults[key] for key in self._later_options})

    def _record(self, **facts: str) -> None:
        old = self.version if isinstance(self.version, Mapping) else {}
        changes = [
            f"{key} was {old[key]} and is now {now}" for key, now in facts.items() if old.get(key, now) != now
        ]
        if changes:
            raise HodsimError(
                f"The existing chain was made with other inputs: {'; '.join(changes)}. Put the old inputs back, "
                "or start afresh with --force or another output. (In post, remove this component and add it again.)"
            )
        self._facts = facts

    def get_version(self) -> dict[str, str]:
        return {"cobaya_hodsim": __version__, **self._facts}

    @classmethod
    def compare_versions(cls, version_a: Any, version_b: Any, equal: bool = True) -> bool:
        return False  # no record is newer than another
