"""What replications on threads would share, and whether the model changes it."""

import copy
from collections.abc import Iterator, Sequence
from types import FunctionType, ModuleType
from typing import Any

from simopt_rs.execution.serialization.modules import home, is_own
from simopt_rs.execution.serialization.object_graph import ObjectGraph
from simopt_rs.execution.serialization.settings import SCALARS
from simopt_rs.execution.snapshot import Snapshot

#: A larger dict is data rather than settings.
_MAX_SETTINGS = 200
_MAX_OBJECTS = 100_000


class ModuleState:
    """The numbers and text that a model's modules hold: directly, or in a class, dict or object."""

    def __init__(self, simulator: object, alternatives: Sequence[object]) -> None:
        self._simulator, self._alternatives = simulator, alternatives
        graph = ObjectGraph([simulator, alternatives], limit=_MAX_OBJECTS)
        code = [each for each in graph.objects.values() if type(each) is FunctionType]
        classes = [each for each in graph.objects.values() if issubclass(type(each), type)]
        #: What the code can name must stay itself, or ``policy is FIFO`` would no longer hold.
        self._shared = ObjectGraph(code + classes, limit=_MAX_OBJECTS).objects
        self._shared.pop(id(simulator), None)
        self._graph = graph

        holders = list(_named_in_modules(graph))
        holders += [(kind, kind.__name__ + ".{}") for kind in classes if is_own(home(kind))]
        for each in alternatives[:_MAX_SETTINGS]:
            if id(each) in self._shared:
                holders.append((_attributes(each), type(each).__name__ + ".{}"))
        #: By the id of each holder, a pattern for the names of its items.
        self._names = {id(holder): pattern for holder, pattern in holders}
        self._start = Snapshot((holder for holder, _ in holders), graph.namespaces)

    def changed(self) -> list[str]:
        """The names of those that have another value than at first."""
        names = []
        for holder, key, before, after in self._start.changes():
            is_scalar = type(before) in SCALARS and type(after) in SCALARS
            # None usually stands for something that is loaded on first use.
            if is_scalar and before is not None and before != after and self._is_named(holder, key):
                names.append(self._names[id(holder)].format(key))
        return list(dict.fromkeys(names))

    def private_copy(self) -> tuple[Any, Any]:
        """The simulator and the alternatives for one thread."""
        try:
            return copy.deepcopy((self._simulator, self._alternatives), dict(self._shared))
        except Exception:  # It holds something like a lock, and so was written to be shared.
            return copy.copy(self._simulator), self._alternatives

    def _is_named(self, holder: object, key: object) -> bool:
        return id(holder) not in self._graph.namespaces or key in self._graph.names[id(holder)]


def _named_in_modules(graph: ObjectGraph) -> Iterator[tuple[object, str]]:
    """Each module's globals, and the dicts and objects there that the model names."""
    for key, namespace in graph.namespaces.items():
        prefix = f"{namespace.get('__name__')}.".removeprefix("__main__.")
        yield namespace, prefix + "{}"
        for name in graph.names[key]:
            value = namespace.get(name)
            if type(value) is dict and len(value) <= _MAX_SETTINGS:
                yield value, prefix + name + "[{!r}]"
            elif not callable(value) and not isinstance(value, ModuleType):
                yield _attributes(value), prefix + name + ".{}"


def _attributes(value: object) -> object:
    attributes = getattr(value, "__dict__", {})
    if len(attributes) > _MAX_SETTINGS:
        return {}
    return attributes
