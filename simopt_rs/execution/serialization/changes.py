"""Telling what the caller has changed in its modules from what each import makes for itself."""

from collections import Counter
from collections.abc import Collection, Iterator
from os import PathLike
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

from simopt_rs.execution.serialization.contents import WHOLE
from simopt_rs.execution.serialization.digests import NONE, Digest, Digests, Inventory, Place

#: A variable holds a port or a process id or two. More whole numbers that vary are random data.
_MAX_HANDLES = 2
#: A worker's own one of these is as good as the caller's.
_INTERCHANGEABLE = {"lock", "RLock", "file", "mmap"}
_SCRATCH = (str, PathLike, TemporaryDirectory, type(None))


class Edit(NamedTuple):
    """What makes a worker's object the same as the caller's."""

    place: Place
    items: dict[Any, Any]
    removed: list[Any]
    #: All the keys, if this is a dict.
    order: list[Any]


class Changes:
    """The caller's modules, set against two fresh imports of them."""

    def __init__(
        self,
        inventory: Inventory,
        here: Digests,
        fresh: Digests,
        again: Digests,
        scratch: Collection[Place],
    ) -> None:
        self._inventory, self._here, self._fresh = inventory, here, fresh
        self._again = again
        #: What belongs to each process: objects by their place, and items by place and key.
        self.kept = {*self._made_for_the_process(again), *scratch}
        #: The places at which a worker's object will do for the caller's, once it is edited.
        self.shared = {
            place
            for place in here.keys() & fresh.keys() & again.keys()
            if here[place].form == fresh[place].form or place in self.kept
        }
        # Whatever holds an object that is replaced, and cannot be edited, is replaced too.
        while True:
            outdated = {place for place in self.shared if not here[place].form.uses <= self.shared}
            if not outdated:
                break
            self.shared -= outdated

    @property
    def opaque(self) -> list[Place]:
        """What could not be compared, as it cannot be pickled."""
        return [
            place
            for place, (form, items) in self._here.items()
            if any(each.opaque - _INTERCHANGEABLE for each in (form, *items.values()))
        ]

    @property
    def uncertain(self) -> bool:
        """Whether a worker has its own of more than scratch places, open files and locks."""
        objects, items = self._inventory.objects, self._inventory.items
        kept = []
        for place in self.kept:
            if place[:-1] in objects:
                item = items(place[:-1]).get(place[-1])
                kept.append(objects.get(place, item))
        return bool(self.opaque) or not all(isinstance(each, _SCRATCH) for each in kept)

    def had_a_value(self, item: Place) -> bool:
        """Whether importing gives it one. None stands for something that is made on first use."""
        return self._fresh[item[:-1]].items.get(item[-1], NONE) != NONE

    def edits(self) -> Iterator[Edit]:
        for place, record in self._here.items():
            if place not in self.shared:
                continue
            fresh, values = self._fresh[place].items, self._inventory.items(place)
            items = {
                key: values[key]
                for key, digest in record.items.items()
                if not self._is_as_imported(place, key, digest) and (*place, key) not in self.kept
            }
            removed = [key for key in fresh if key not in record.items]
            is_dict = isinstance(self._inventory.objects[place], dict) and WHOLE not in values
            if is_dict and list(values) != list(fresh):
                order = list(values)
            else:
                order = []
            if items or removed or order:
                yield Edit(place, items, removed, order)

    def _is_as_imported(self, place: Place, key: object, here: Digest) -> bool:
        """One import can agree by chance, as in the order of a small set."""
        imports = (self._fresh[place].items.get(key), self._again[place].items.get(key))
        return all(here == each for each in imports) and here.uses <= self.shared

    def _made_for_the_process(self, again: Digests) -> Iterator[Place]:
        """What differs between two imports in a way that can name a folder, a port or a stream.

        Other differences, in numbers or in order, are data that were drawn at random. Workers
        need the caller's, and sharing them does no harm.
        """
        handles = []
        for place in self._here.keys() & self._fresh.keys() & again.keys():
            first, second = self._fresh[place], again[place]
            same_kind = self._here[place].items.keys() == first.items.keys()
            if first.form.texts != second.form.texts and same_kind:
                yield place
            for key, value in self._inventory.items(place).items():
                one, other = first.items.get(key), second.items.get(key)
                if one is None or other is None or one == other:
                    continue
                if one.texts != other.texts:
                    yield (*place, key)
                elif type(value) is int or (type(value) is tuple and len(value) <= _MAX_HANDLES):
                    handles.append((*place, key))
        per_variable = Counter(place[:2] for place in handles)
        yield from (place for place in handles if per_variable[place[:2]] <= _MAX_HANDLES)


def spelled(place: Place) -> str:
    """Such as ``plant.CONFIG.rate``."""
    return ".".join(str(step) for step in place if step not in (WHOLE, "cell_contents"))
