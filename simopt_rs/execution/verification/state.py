"""Saving what a model can reach, to see whether that decides its output."""

import operator
import pickle
import random
from collections import deque
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from types import FunctionType
from typing import Any, NamedTuple

import numpy as np

from simopt_rs.execution.serialization.contents import WHOLE, contents, edit
from simopt_rs.execution.serialization.modules import variables
from simopt_rs.execution.serialization.object_graph import ObjectGraph
from simopt_rs.execution.serialization.settings import SCALARS
from simopt_rs.execution.shared_state import GlobalGenerators
from simopt_rs.simulators.global_random import restored_globals

#: Every run saves its model's state once, so it stops here, and leaves out what is larger.
_MAX_OBJECTS, _MAX_ITEMS = 5000, 100_000
_GENERATORS = (random.Random, np.random.RandomState, np.random.Generator)
_ABSENT = object()


class _Copy(NamedTuple):
    holder: Any
    items: dict[Any, Any]


class SavedState:
    """Shallow copies of the variables, classes, objects and containers behind a model."""

    def __init__(self, roots: list[object]) -> None:
        self._roots = roots
        self.graph = ObjectGraph(roots, limit=_MAX_OBJECTS)
        holders = self.graph.namespaces | self.graph.objects
        copies = (self._copy(each) for each in holders.values() if _size(each) <= _MAX_ITEMS)
        self._copies = [copy for copy in copies if copy]
        #: Lists too long to copy, with their lengths. One that is never cleared soon gets there.
        self._long = [
            (each, len(each))
            for each in holders.values()
            if type(each) is list and len(each) > _MAX_ITEMS
        ]

    def changed(self) -> list[str]:
        """The names of what has changed since."""
        titles, names = self._titles(), []
        for saved, keys in self._differences():
            title = titles.get(id(saved.holder), f"a {type(saved.holder).__name__}")
            if id(saved.holder) in self.graph.namespaces:
                names += keys
            elif WHOLE in keys or "cell_contents" in keys or isinstance(saved.holder, dict):
                names.append(title)
            else:
                names += [f"{title.removeprefix('a ')}.{key}" for key in keys]
        return list(dict.fromkeys(names))

    def present(self) -> "SavedState":
        """The state now, with all that `restore` would overwrite, however large it has grown."""
        now = SavedState(self._roots)
        now._copies += filter(None, (self._copy(saved.holder) for saved, _ in self._differences()))
        return now

    def restore(self) -> None:
        for saved, keys in list(self._differences()):
            items = {key: saved.items[key] for key in keys if key in saved.items}
            edit(saved.holder, items, removed=[key for key in keys if key not in saved.items])

    @contextmanager
    def rewinding_generators(self) -> Iterator[None]:
        """Afterwards every generator in reach is where it was, and will draw the same again."""
        found = self._generators()
        positions = [_position(each) for each in found]
        try:
            with restored_globals():
                yield
        finally:
            for generator, position in zip(found, positions, strict=True):
                _move(generator, position)

    def generator_positions(self) -> tuple[object, bytes]:
        """Something that changes when the global generators, or those in reach, are drawn from."""
        return GlobalGenerators(), pickle.dumps([_position(each) for each in self._generators()])

    def _generators(self) -> list[Any]:
        return [each for each in self.graph.objects.values() if type(each) in _GENERATORS]

    def _copy(self, holder: Any) -> _Copy | None:
        if id(holder) in self.graph.namespaces:
            return _Copy(holder, variables(holder, None))
        items = contents(holder)
        if items is None:
            return None
        if isinstance(items.get(WHOLE), pickle.PickleBuffer):
            return _Copy(holder, {WHOLE: bytes(items[WHOLE])})
        return _Copy(holder, items)

    def _differences(self) -> Iterator[tuple[_Copy, list[Any]]]:
        grown = [_Copy(each, {WHOLE: each[:size]}) for each, size in self._long if len(each) > size]
        for saved in self._copies + grown:
            now = self._copy(saved.holder) or saved
            keys = [
                key
                for key in saved.items | now.items
                if not _same(saved.items.get(key, _ABSENT), now.items.get(key, _ABSENT), key)
                # A generator that is made on first use is randomness, and not a leak.
                and type(now.items.get(key)) not in _GENERATORS
                and self._is_used(saved.holder, key)
            ]
            if keys:
                yield saved, keys

    def _is_used(self, holder: object, key: object) -> bool:
        if id(holder) not in self.graph.namespaces or id(holder) in self.graph.whole:
            return True
        return key in self.graph.names[id(holder)]

    def _titles(self) -> dict[int, str]:
        """What each object is called by something that holds it."""
        titles = dict(_named_by_definitions(self.graph.objects.values()))
        for holder, items in self._copies:
            owner = titles.get(id(holder), type(holder).__name__)
            for key, item in items.items():
                if id(holder) in self.graph.namespaces:
                    titles[id(item)] = key
                elif key == "cell_contents":
                    titles.setdefault(id(item), owner)
                elif key is not WHOLE:
                    titles.setdefault(id(item), f"{owner}.{key}")
        return titles


def _named_by_definitions(values: Iterable[Any]) -> Iterator[tuple[int, str]]:
    """The id and title of each class, and of each cell and default argument of a function."""
    for value in values:
        if type(value) is FunctionType:
            cells = value.__closure__ or ()
            yield from zip(map(id, cells), value.__code__.co_freevars, strict=True)
            for default in value.__defaults__ or ():
                yield id(default), f"a default argument of {value.__name__}"
        elif issubclass(type(value), type):
            yield id(value), value.__name__


def _size(value: Any) -> int:
    if type(value) is np.ndarray:
        return int(value.size)
    if type(value) in (list, set, deque) or isinstance(value, dict):
        return len(value)
    return 0


def _same(a: Any, b: Any, key: object) -> bool:
    if a is b or type(a) is not type(b):
        return a is b
    if key is WHOLE and type(a) is list:
        return len(a) == len(b) and all(map(operator.is_, a, b))
    if key is WHOLE and type(a) is dict:
        return _same([*a, *a.values()], [*b, *b.values()], key)
    return bool((key is WHOLE or type(a) in SCALARS) and a == b)


def _position(generator: Any) -> Any:
    if isinstance(generator, np.random.Generator):
        return generator.bit_generator.state
    if isinstance(generator, random.Random):
        return generator.getstate()
    return generator.get_state(legacy=False)


def _move(generator: Any, position: Any) -> None:
    if isinstance(generator, np.random.Generator):
        generator.bit_generator.state = position
    elif isinstance(generator, random.Random):
        generator.setstate(position)
    else:
        generator.set_state(position)
