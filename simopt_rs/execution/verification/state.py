"""Saving what a model can reach, to see whether that decides its output."""

import pickle
import random
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from types import FunctionType
from typing import Any

import numpy as np

from simopt_rs.execution.serialization.contents import WHOLE, edit
from simopt_rs.execution.serialization.object_graph import ObjectGraph
from simopt_rs.execution.snapshot import ABSENT, Change, Snapshot
from simopt_rs.simulators.global_random import GlobalGenerators, restored_globals

#: Every run saves its model's state once, so it stops at this many objects.
_MAX_OBJECTS = 5000
_GENERATORS = (random.Random, np.random.RandomState, np.random.Generator)


class SavedState:
    """A snapshot of the variables, classes, objects and containers behind a model."""

    def __init__(self, roots: list[object]) -> None:
        self._roots = roots
        self.graph = graph = ObjectGraph(roots, limit=_MAX_OBJECTS)
        self._snapshot = Snapshot((graph.namespaces | graph.objects).values(), graph.namespaces)

    def changed(self) -> list[str]:
        """The names of what has changed since."""
        titles, names = self._titles(), []
        for holder, changes in self._changes():
            keys = [each.key for each in changes]
            title = titles.get(id(holder), f"a {type(holder).__name__}")
            if id(holder) in self.graph.namespaces:
                names += keys
            elif WHOLE in keys or "cell_contents" in keys or isinstance(holder, dict):
                names.append(title)
            else:
                names += [f"{title.removeprefix('a ')}.{key}" for key in keys]
        return list(dict.fromkeys(names))

    def present(self) -> "SavedState":
        """The state now, with all that `restore` would overwrite, however large it has grown."""
        now = SavedState(self._roots)
        for holder, _ in self._changes():
            now._snapshot.add(holder)
        return now

    def restore(self) -> None:
        for holder, changes in self._changes():
            items = {each.key: each.before for each in changes if each.before is not ABSENT}
            edit(holder, items, removed=[each.key for each in changes if each.before is ABSENT])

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

    def _changes(self) -> list[tuple[Any, list[Change]]]:
        """Each object that has changed in a way that the model could notice."""
        by_holder: dict[int, list[Change]] = {}
        for change in self._snapshot.changes():
            # A generator that is made on first use is randomness, and not a leak.
            if type(change.after) not in _GENERATORS and self._is_used(change.holder, change.key):
                by_holder.setdefault(id(change.holder), []).append(change)
        return [(changes[0].holder, changes) for changes in by_holder.values()]

    def _is_used(self, holder: object, key: object) -> bool:
        if id(holder) not in self.graph.namespaces or id(holder) in self.graph.whole:
            return True
        return key in self.graph.names[id(holder)]

    def _titles(self) -> dict[int, str]:
        """What each object is called by something that holds it."""
        titles = dict(_named_by_definitions(self.graph.objects.values()))
        for holder, items in self._snapshot.copies:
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
