"""What replications on threads would share, and whether the model changes it."""

import copy
import random
from collections.abc import Iterator, Mapping, Sequence
from types import FunctionType, ModuleType
from typing import Any

import numpy as np

from simopt_rs.execution.serialization.modules import home, is_own
from simopt_rs.execution.serialization.object_graph import ObjectGraph
from simopt_rs.execution.serialization.settings import SCALARS

#: A larger dict is data rather than settings.
_MAX_SETTINGS = 200
_MAX_OBJECTS = 100_000


class ModuleState:
    """The numbers and text that a model's modules hold: directly, or in a class, dict or object."""

    def __init__(self, simulator: object, alternatives: Sequence[object]) -> None:
        self._simulator, self._alternatives = simulator, alternatives
        graph = ObjectGraph([simulator, alternatives], limit=_MAX_OBJECTS)
        self._variables = [
            (space, name) for key, space in graph.namespaces.items() for name in graph.names[key]
        ]
        code = [each for each in graph.objects.values() if type(each) is FunctionType]
        classes = [each for each in graph.objects.values() if issubclass(type(each), type)]
        #: What the code can name must stay itself, or ``policy is FIFO`` would no longer hold.
        self._shared = ObjectGraph(code + classes, limit=_MAX_OBJECTS).objects
        self._shared.pop(id(simulator), None)
        self._holders: list[object] = [kind for kind in classes if is_own(home(kind))]
        self._holders += [each for each in alternatives[:_MAX_SETTINGS] if id(each) in self._shared]
        self._start = dict(self._values())

    def changed(self) -> list[str]:
        """The names of those that have another value than at first."""
        start = self._start
        return [
            key[1]
            for key, value in self._values()
            # None usually stands for something that is loaded on first use.
            if start.get(key) is not None and start[key] is not value and start[key] != value
        ]

    def private_copy(self) -> tuple[Any, Any]:
        """The simulator and the alternatives for one thread."""
        try:
            return copy.deepcopy((self._simulator, self._alternatives), dict(self._shared))
        except Exception:  # It holds something like a lock, and so was written to be shared.
            return copy.copy(self._simulator), self._alternatives

    def _values(self) -> Iterator[tuple[tuple[int, str], object]]:
        for space, name in self._variables:
            value, path = space.get(name), f"{space.get('__name__')}.{name}"
            path = path.removeprefix("__main__.")
            if type(value) in SCALARS:
                yield (id(space), path), value
            elif type(value) is dict:
                yield from _scalars(id(space), path + "[{!r}]", value)
            elif not callable(value) and not isinstance(value, ModuleType):
                yield from _scalars(id(space), path + ".{}", getattr(value, "__dict__", {}))
        for holder in self._holders:
            if isinstance(holder, type):
                title = holder.__name__
            else:
                title = type(holder).__name__
            yield from _scalars(id(holder), title + ".{}", getattr(holder, "__dict__", {}))


def _scalars(
    owner: int, pattern: str, holder: Mapping[Any, Any]
) -> Iterator[tuple[tuple[int, str], object]]:
    if len(holder) <= _MAX_SETTINGS:
        for key, value in list(holder.items()):
            if type(value) in SCALARS:
                yield (owner, pattern.format(key)), value


class GlobalGenerators:
    """A snapshot that shows whether a model has used the process-wide generators."""

    def __init__(self) -> None:
        self.numpy, self.python = _numpy_state(), random.getstate()

    def __eq__(self, other: object) -> bool:
        return isinstance(other, GlobalGenerators) and vars(self) == vars(other)

    def disturbed(self) -> bool:
        """Whether they have been seeded or drawn from since, beyond the few draws Dask makes."""
        twin = random.Random()
        twin.setstate(self.python)
        twin.getrandbits(32 * 624)  # The Mersenne Twister's next block.
        blocks = self.python[1][:-1], twin.getstate()[1][:-1]
        return _numpy_state() != self.numpy or random.getstate()[1][:-1] not in blocks


def _numpy_state() -> list[bytes]:
    state: Any = np.random.get_state(legacy=False)["state"]
    return [_as_bytes(part) for part in state.values()]


def _as_bytes(part: Any) -> bytes:
    if np.ndim(part):
        return np.asarray(part).tobytes()
    return b"%d" % part
