"""The worker's side: import the user's modules, and then make the caller's changes to them."""

import importlib
import io
import os
import pickle
import sys
from collections.abc import Mapping
from contextlib import suppress
from typing import Any, NamedTuple

from simopt_rs.execution.serialization import settings
from simopt_rs.execution.serialization.contents import edit
from simopt_rs.execution.serialization.digests import Digests, Inventory, Place, Wanted
from simopt_rs.execution.serialization.modules import ModuleFile, importing_from


class Imports(NamedTuple):
    """The modules behind a model."""

    sources: Mapping[str, ModuleFile | None]
    wanted: Wanted
    libraries: list[str]


class FreshImport(NamedTuple):
    """What a fresh process has after importing them."""

    #: Those of the wanted modules that could be imported.
    wanted: Wanted
    loaded: set[str]
    snapshot: Digests
    settings: list[settings.LibraryValue]


class Header(NamedTuple):
    """The first pickle of a payload. Edits follow it, then the value, then scripts' variables."""

    python: str
    imports: Imports
    settings: list[settings.LibraryValue]
    edits: int


class NotHere(Exception):
    """This machine lacks a file that the caller's modules or mapped arrays need."""


class Unpickler(pickle.Unpickler):
    def __init__(self, stream: io.BytesIO, objects: Mapping[Place, Any]) -> None:
        super().__init__(stream)
        self._objects = objects

    def persistent_load(self, place: Place) -> Any:
        return self._objects[place]


def survey(imports: Imports, spare_descriptors: int) -> FreshImport:
    """Import in a new process. Spare descriptors make those of open files differ between two."""
    for _ in range(spare_descriptors):
        os.open(os.devnull, os.O_RDONLY)
    with importing_from(imports.sources):
        for name in [*imports.wanted, *imports.libraries]:
            with suppress(Exception, SystemExit):  # It is being edited, or cannot run twice.
                importlib.import_module(name)
    wanted = {name: names for name, names in imports.wanted.items() if name in sys.modules}
    loaded = imports.sources.keys() & sys.modules.keys()
    return FreshImport(
        wanted, loaded, Inventory(wanted).digests(), settings.collect(imports.libraries)
    )


def unpack(payload: bytes, reimport: bool) -> tuple[Any, dict[Place, Any]]:
    """Return the value, and the objects of the user's modules by their places.

    A process that has served other runs must `reimport`, as those have changed its modules.
    """
    stream = io.BytesIO(payload)
    header: Header = pickle.load(stream)
    if header.python != sys.implementation.cache_tag:
        raise RuntimeError(f"it runs {sys.implementation.cache_tag}, not {header.python}")
    _import(header.imports, reimport)
    objects = Inventory(header.imports.wanted).objects
    loader = Unpickler(stream, objects)
    try:
        for _ in range(header.edits):
            place, items, removed, order = loader.load()
            target = objects[place]
            edit(target, items, removed)
            for key in order:
                if key in target:
                    target[key] = target.pop(key)
        value = loader.load()
        while stream.tell() < len(payload):
            namespace, variables = loader.load()
            namespace.update(variables)
    except FileNotFoundError as error:
        raise NotHere(repr(error)) from None
    settings.apply(header.settings)
    return value, objects


def _import(imports: Imports, reimport: bool) -> None:
    if reimport:
        for name, source in imports.sources.items():
            if source:
                sys.modules.pop(name, None)
    with importing_from(imports.sources):
        for name in imports.wanted:
            try:
                importlib.import_module(name)
            except (Exception, SystemExit) as error:
                raise NotHere(f"importing {name} raised {error!r}") from None
