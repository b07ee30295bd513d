"""What the Cobaya components share: clear errors, and a record that guards ``--resume``."""

import logging
import traceback
from collections.abc import Callable, Collection, Iterable, Mapping
from functools import wraps
from typing import Any, ParamSpec, TypeVar

from cobaya.log import LoggedError, is_debug

from ._errors import HodsimError, require_parameters
from ._version import __version__

_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")


def as_logged(component: Any, error: HodsimError) -> LoggedError:
    """A component's error as Cobaya's, which always stops the run."""
    message = str(error)
    # Cobaya 3.6 follows the message with a traceback; keep that for --debug.
    logging.getLogger("exception handler").addFilter(
        lambda record: is_debug() or message not in record.getMessage()
    )
    return LoggedError(component.log, "%s", message)


def logged(method: Callable[_Arguments, _Result]) -> Callable[_Arguments, _Result]:
    """Raise a method's `HodsimError` `as_logged`."""

    @wraps(method)
    def wrapper(*args: _Arguments.args, **kwargs: _Arguments.kwargs) -> _Result:
        try:
            return method(*args, **kwargs)
        except HodsimError as error:
            raise as_logged(args[0], error) from None

    return wrapper


def _caller(module: str, *functions: str) -> Mapping[str, Any] | None:
    """The variables of one of Cobaya's functions, if it led here. A component is told nothing of its run."""
    for frame, _ in traceback.walk_stack(None):
        if frame.f_globals.get("__name__") == module and frame.f_code.co_name in functions:
            return frame.f_locals
    return None


def offered_by_others(component: Any) -> set[str]:
    """During ``initialize_with_params``, the parameters that other components can provide."""
    model = (_caller("cobaya.model", "_set_dependencies_and_providers") or {}).get("self")
    others = [other for other in getattr(model, "components", ()) if other is not component]
    return {name for other in others for name in (*other.get_can_provide_params(), *other.output_params)}


def borrowed(component: Any, needed: Iterable[str]) -> list[str]:
    """Those of the ``needed`` parameters that another component must provide; an error if none can."""
    require_parameters(needed := list(needed), {*component.input_params, *offered_by_others(component)})
    return [name for name in needed if name not in component.input_params]


def changes(old: Any, new: Mapping[str, str]) -> str:
    """How a component's record differs from an ``old`` one; empty if it does not."""
    old = old if isinstance(old, Mapping) else {}
    keys = [key for key in new if key != "cobaya_hodsim" and old.get(key, new[key]) != new[key]]
    return "; ".join(f"{key} was {old[key]} and is now {new[key]}" for key in keys)


def _starts_afresh() -> bool:
    if (run := _caller("cobaya.run", "run")) is not None and "out" in run:
        return not run["out"].is_resuming()
    return _caller("cobaya.model", "get_model") is not None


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
    #: The methods besides ``calculate`` through which a subclass can change the posterior.
    _hooks: Collection[str] = ()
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
        if (changed := changes(self.version, facts)) and not _starts_afresh():
            raise HodsimError(
                f"The existing chain was made with other inputs: {changed}. Put the old inputs back, or start "
                "afresh with --force or another output. (In post, remove this component and add it again.)"
            )
        self._facts = facts

    def is_as_shipped(self) -> bool:
        """Whether no subclass has changed how this component is evaluated, so that batches give the same."""
        ours = next(kind for kind in type(self).__mro__ if kind.__module__.startswith(f"{__package__}."))
        return not any(
            name in vars(self) or getattr(type(self), name) is not getattr(ours, name)
            for name in (*self._hooks, "calculate", "check_cache_and_compute", "current_state")
        )

    def get_version(self) -> dict[str, str]:
        return {"cobaya_hodsim": __version__, **self._facts}

    @classmethod
    def compare_versions(cls, version_a: Any, version_b: Any, equal: bool = True) -> bool:
        return False  # no record is newer than another
