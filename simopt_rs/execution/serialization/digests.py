"""Digests of what the user's modules hold, which can be compared between processes."""

import enum
import hashlib
import io
import mmap
import pickle
import random
import sys
import uuid
import zlib
from collections.abc import Mapping
from types import CodeType, FunctionType, ModuleType, SimpleNamespace
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from simopt_rs.execution.serialization import modules
from simopt_rs.execution.serialization.contents import MAX_ITEMS, WHOLE, contents
from simopt_rs.execution.serialization.pickler import (
    CACHED_FUNCTION,
    ModuleVariables,
    Pickler,
    Receiver,
    is_definition,
    is_member,
)
from simopt_rs.execution.serialization.settings import SCALARS

#: The way to an object: a module's name, a variable's, and then keys, attributes and positions.
Place: TypeAlias = tuple[Any, ...]
#: For each module the variables to look at, or None for all.
Wanted: TypeAlias = Mapping[str, list[str] | None]

#: Past this many items, objects count as parts of whatever holds them.
_MAX_PLACED_ITEMS = 20_000
#: Like text, these tell one process from another.
_IDENTIFIERS = (uuid.UUID, random.Random, np.random.RandomState, np.random.BitGenerator)


class Digest(NamedTuple):
    """A value, in which each object with a place of its own is just that place."""

    content: bytes
    #: A digest of the texts in it alone, in any order.
    texts: int
    #: The places that it refers to.
    uses: frozenset[Place]
    #: The types in it that cannot be pickled, and so cannot be compared either.
    opaque: frozenset[str]


class Record(NamedTuple):
    #: What cannot be edited in place: the whole of an object that has no `contents`.
    form: Digest
    items: dict[Any, Digest]


Digests: TypeAlias = dict[Place, Record]


class Inventory:
    """The objects that some modules hold, each at the first place where it is found."""

    def __init__(self, wanted: Wanted) -> None:
        self._wanted = wanted
        self.objects: dict[Place, Any] = {(name,): sys.modules[name] for name in wanted}
        self.places: dict[int, Place] = {}
        waiting = [
            ((*place, name), value)
            for place in self.objects
            for name, value in self.items(place).items()
        ]
        # A function belongs under its own name, whichever setting refers to it as well.
        waiting.sort(key=lambda entry: not _is_defined_at(*entry))
        limit = len(waiting) + _MAX_PLACED_ITEMS
        for place, value in waiting:
            if id(value) not in self.places and _deserves_a_place(value):
                self.objects[place], self.places[id(value)] = value, place
                if len(waiting) < limit:
                    waiting += [((*place, step), part) for step, part in _parts(value).items()]

    def items(self, place: Place) -> dict[Any, Any]:
        value = self.objects[place]
        if isinstance(value, ModuleType):
            return modules.variables(vars(value), self._wanted[place[0]])
        return contents(value) or {}

    def digests(self) -> Digests:
        receiver = Receiver(self._wanted, self.places)
        records = {}
        for place, value in self.objects.items():
            form = _Digester(receiver).digest(_form(value), unfold=value)
            items = {
                key: _Digester(receiver).digest(item) for key, item in self.items(place).items()
            }
            records[place] = Record(form, items)
        return records


def _is_defined_at(place: Place, value: Any) -> bool:
    return is_definition(value) and place == (value.__module__, value.__qualname__)


def _deserves_a_place(value: Any) -> bool:
    kind = type(value)
    if kind is tuple:
        return any(type(item) not in SCALARS for item in value)
    if kind is FunctionType or issubclass(kind, type):
        return is_definition(value) or not is_member(value)
    return kind not in SCALARS and not issubclass(kind, ModuleType)


def _parts(value: Any) -> dict[Any, Any]:
    kind = type(value)
    if kind in (list, tuple):
        if len(value) <= MAX_ITEMS:
            return dict(enumerate(value))
        return {}
    if kind is np.ndarray and isinstance(value.base, np.ndarray):
        return {"base": value.base}
    if kind is CACHED_FUNCTION:
        return {"__wrapped__": value.__wrapped__}
    if kind is FunctionType:
        cells = dict(zip(value.__code__.co_freevars, value.__closure__ or (), strict=True))
        defaults = dict(enumerate(value.__defaults__ or ())) | (value.__kwdefaults__ or {})
        return {**vars(value), **defaults, **cells}
    found = contents(value) or {}
    if WHOLE in found:
        return {}
    return found


def _form(value: Any) -> object:
    """What must agree between two objects for one to be edited into the other."""
    if isinstance(value, ModuleType):
        return None
    items = contents(value)
    if items is None:
        return value
    if isinstance(value, type):
        if issubclass(value, enum.Enum):
            members = list(value.__members__)
        else:
            members = None
        return value.__qualname__, value.__bases__, vars(value).get("__slots__"), members
    if isinstance(value, np.ndarray):
        return value.dtype, value.shape, value.strides
    if type(value).__module__ == "collections":
        return type(value), WHOLE in items, value.__reduce__()[1]
    return type(value), WHOLE in items


class _Digester(Pickler):
    """Pickles into a hash, leaving out whatever makes equal values pickle differently."""

    max_base_bytes = 0

    def __init__(self, receiver: Receiver) -> None:
        self._hash = hashlib.sha256()
        sink = SimpleNamespace(write=self._hash.update)
        super().__init__(sink, receiver, buffer_callback=self._add_buffer)
        self._texts = 0
        self._uses: set[Place] = set()
        self._opaque: set[str] = set()
        self._unfold: object = None

    def digest(self, value: object, unfold: object = None) -> Digest:
        """`unfold` is taken by its content, although it has a place."""
        self._unfold = unfold
        self.receiver = Receiver(
            self.receiver.modules, self.receiver.places, redefined={id(unfold)}
        )
        try:
            self.dump(value)
        except Exception:
            self._opaque.add(type(value).__name__)
        uses, opaque = frozenset(self._uses), frozenset(self._opaque)
        return Digest(self._hash.digest(), self._texts, uses, opaque)

    def persistent_id(self, obj: Any) -> object:
        kind = type(obj)
        if kind is float or kind is int:
            return None
        if kind is str:  # A pickle would show which texts are one object.
            self._add_text(obj.encode("utf-8", "surrogatepass"))
            return 0
        if kind is bytes:
            self._add_text(obj)
            return 0
        place: Any = self.receiver.places.get(id(obj))
        if place is not None and obj is not self._unfold:
            self._uses.add(place)
            self._hash.update(ascii(place).encode())
            return 1
        if kind is set or kind is frozenset:  # Their order differs between processes.
            members = [_Digester(self.receiver).digest(member) for member in obj]
            for member in sorted(members):
                self._hash.update(member.content)
                self._texts += member.texts
                self._uses |= member.uses
            return 2
        return None

    def reducer_override(self, obj: Any) -> Any:
        kind = type(obj)
        if kind is ModuleVariables or issubclass(kind, ModuleType):
            return str, ()
        if kind.__module__ == "weakref":  # A cache, which a worker fills for itself.
            return str, ()
        if kind is CodeType:
            return str, (obj.co_code, obj.co_consts, obj.co_names, obj.co_varnames)
        if issubclass(kind, type) and not is_member(obj) and obj.__module__ != "builtins":
            return str, (obj.__qualname__,)
        if issubclass(kind, io.IOBase) and hasattr(obj, "name"):
            self._opaque.add("file")
            return str, (str(obj.name),)
        if kind is np.ndarray and _is_on_a_raw_map(obj):
            self._opaque.add("mmap")
            return str, (obj.shape,)
        reduced = super().reducer_override(obj)
        left_to_pickle = kind in self.dispatch_table or callable(obj)
        if reduced is NotImplemented and not left_to_pickle:
            return self._reduced(obj)
        return reduced

    def _reduced(self, obj: Any) -> Any:
        try:
            reduced = obj.__reduce_ex__(self.proto)
        except Exception:
            self._opaque.add(type(obj).__name__)
            return str, (type(obj).__name__,)
        if isinstance(obj, _IDENTIFIERS):
            self._add_text(pickle.dumps(reduced[2]))
        return reduced

    def _add_text(self, text: bytes) -> None:
        self._hash.update(b"%d:" % len(text))
        self._hash.update(text)
        self._texts += zlib.crc32(text)

    def _add_buffer(self, buffer: pickle.PickleBuffer) -> None:
        self._hash.update(buffer.raw())


def _is_on_a_raw_map(array: Any) -> bool:
    """Reading such an array would bring the whole file into memory."""
    return isinstance(getattr(array.base, "obj", array.base), mmap.mmap)


NONE = _Digester(Receiver(())).digest(None)
