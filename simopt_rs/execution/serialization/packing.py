"""The caller's side: pickle a value together with the user's code and variables behind it.

Plain pickling names a function and lets the worker import it, which loses whatever was set or
edited since. Pickling by value gives each function a private copy of its variables, which loses
``module.X = 1`` inside the model. Here functions go by value, and stay members of their modules.
"""

import io
import pickle
import sys
from types import FunctionType, ModuleType
from typing import Any, NamedTuple

from simopt_rs.execution.serialization import settings, unpacking
from simopt_rs.execution.serialization.packer import Owner, Packer
from simopt_rs.execution.serialization.reach import Namespace, module_of


class Packed(NamedTuple):
    payload: bytes
    #: Variables that could not be sent. A worker has them as importing leaves them, if at all.
    left_behind: tuple[str, ...]


def pack(value: object) -> Packed:
    stream = io.BytesIO()
    packer = Packer(stream, _round_trip)
    packer.dump(value)
    packer.needed = False
    while packer.later:
        namespace, path, variables = packer.later.popleft()
        packer.dump((Owner(namespace), path, packer.sendable(namespace, variables, path)))
    found = settings.collect(packer.packages)
    sources, python = list(packer.sources.values()), sys.implementation.cache_tag
    parcel = unpacking.Parcel(python, sources, found, stream.getvalue())
    return Packed(pickle.dumps(parcel), tuple(sorted(packer.left_behind)))


def _round_trip(value: object) -> None:
    """Loading is tried too, or a variable that the model never uses could stop a worker."""
    stream, buffers = io.BytesIO(), list[pickle.PickleBuffer]()
    trial = _Trial(stream, lambda _: None, buffer_callback=buffers.append)
    trial.kept = []
    trial.dump(value)

    class Loader(pickle.Unpickler):
        def find_class(self, module: str, name: str) -> Any:
            ours = (module, name) == (__name__, _the_same.__name__)
            return trial.kept.__getitem__ if ours else super().find_class(module, name)

    Loader(io.BytesIO(stream.getbuffer()), buffers=buffers).load()


class _Trial(Packer):
    """Tries a value apart from the variables of its modules and classes, and changes none."""

    kept: list[Any]

    def _reference(self, namespace: Namespace) -> Any:
        return self._class(module_of(namespace) or ModuleType("trial"))

    def _surroundings(self, function: FunctionType) -> tuple[Namespace, list[str], object]:
        return {}, [], None

    def _class(self, kind: Any) -> Any:
        self.kept.append(kind)
        return _the_same, (len(self.kept) - 1,)


def _the_same(position: int) -> None:
    """Stands in a trial's pickle for looking up the caller's own class or module."""
