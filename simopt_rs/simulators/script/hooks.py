"""What the rewritten script calls while it runs."""

import copy
import sys
from collections.abc import Mapping
from contextlib import suppress
from types import FrameType, ModuleType
from typing import Any, NoReturn, TypeVar

import numpy as np

from simopt_rs.simulators.base import Misuse
from simopt_rs.simulators.script.values import Original, conformed
from simopt_rs.simulators.script.variables import Variable

_T = TypeVar("_T")


class Stop(BaseException):
    """Ends the script, past its own ``except Exception``. `Hooks.mistake` says why."""


class Hooks:
    """One replication's values, and what it has found."""

    def __init__(
        self, values: Mapping[str, Any], varied: Mapping[str, Variable], texts: Mapping[str, str]
    ) -> None:
        self._values = values
        self._varied = varied
        self._texts = texts
        #: The values that the script has taken.
        self.given: dict[str, Any] = {}
        #: For the functions whose locals are wanted, the frames of their first two calls.
        self.frames: dict[str, list[FrameType]] = {}
        self.mistake: str | None = None

    def value(self, name: str, kind: str, original: str) -> Any:
        # The script may change a list, and other replications share the design.
        value = copy.deepcopy(self._values[name])
        try:
            value = conformed(value, Original(kind, original), sys._getframe(1), self._texts)
        except LookupError:
            self.stop(
                f"{name} cannot be the word {value!r}. It replaces {original}, which is not text, "
                f"and the script has nothing called {value} at {_defined_at(self._varied[name])}."
            )
        self.given[name] = value
        return value

    def keep(self, function: str) -> None:
        frames = self.frames.setdefault(function, [])
        if len(frames) < 2:
            frames.append(sys._getframe(1))

    def check(self, name: str, where: str, value: Any) -> None:
        if name in self.given and not _same(value, self.given[name]):
            self.overwritten(name, where)

    def check_instance(self, name: str, where: str, instance: _T) -> _T:
        *_, class_name, attribute = self._varied[name].path
        kind: type = type(instance)
        if isinstance(instance, type):
            kind = instance
        if any(each.__name__ == class_name for each in kind.__mro__):
            value = getattr(instance, attribute, None)
            # "self.beds = Resource(env, self.beds)" gives the name another meaning.
            if isinstance(value, int | float | str | list | tuple | np.generic):
                self.check(name, where, value)
        return instance

    def overwritten(self, name: str, where: str) -> None:
        if name in self.given:
            self.stop(
                f"{name} cannot be varied, as the script overwrites or sweeps it at {where}. Take "
                "that out, or vary the name that its value comes from."
            )

    def stop(self, mistake: str) -> NoReturn:
        self.mistake = self.mistake or mistake
        raise Stop(mistake)

    def check_end(self, modules: Mapping[str, ModuleType]) -> None:
        """Catch what no single statement shows, such as ``setattr`` or ``dict.update``."""
        for name, variable in self._varied.items():
            if name not in self.given:
                raise Misuse(
                    f"{name} cannot be varied, as the script ended without reaching the place "
                    f"where it is assigned: {_defined_at(variable)}."
                )
            value = _look_up(modules.get(variable.module), variable, default=self.given[name])
            if not _same(value, self.given[name]):
                raise Misuse(
                    f"{name} cannot be varied, as the script overwrites it. It was set to "
                    f"{self.given[name]!r} at {_defined_at(variable)}, and ended as {value!r}."
                )


def _defined_at(variable: Variable) -> str:
    binding = variable.definition or variable.bindings[0]
    return binding.source.quote(binding.line)


def _look_up(module: ModuleType | None, variable: Variable, default: Any) -> Any:
    """The variable's value now, if it can be reached through modules, classes and dicts."""
    value: Any = module
    for name in variable.path:
        if isinstance(value, ModuleType | type):
            value = vars(value)
        if not isinstance(value, Mapping) or name not in value:
            return default
        value = value[name]
    # A slot, or a named tuple's field, stands in the class for the value.
    if hasattr(type(value), "__get__"):
        return default
    return value


def _same(first: Any, second: Any) -> bool:
    if first is second:
        return True
    with suppress(Exception):
        return bool(np.array_equal(first, second))
    return False
