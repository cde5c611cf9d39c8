"""The caller's side: pickle a value together with what has been changed in the modules behind it.

A worker imports the user's modules for itself, and so has its own folders, files and large data.
Whatever the caller has changed since its own import is then edited into them. A script cannot be
imported, so its functions and variables go by value.
"""

import io
import pickle
import sys
from collections.abc import Callable, Collection, Iterator, Sequence
from types import SimpleNamespace
from typing import Any, TypeAlias

import attrs

from simopt_rs.execution.serialization import modules, settings
from simopt_rs.execution.serialization.changes import Changes, Edit, spelled
from simopt_rs.execution.serialization.digests import Inventory, Place
from simopt_rs.execution.serialization.object_graph import ObjectGraph
from simopt_rs.execution.serialization.pickler import (
    ModuleVariables,
    Pickler,
    Receiver,
    is_definition,
)
from simopt_rs.execution.serialization.unpacking import FreshImport, Header, Imports

#: Gives what one fresh process after another has after these imports.
ImportProbe: TypeAlias = Callable[[Imports], Iterator[FreshImport]]

_NO_IMPORTS = Imports({}, {}, [])


@attrs.define
class Packed:
    payload: bytes
    #: What further values, such as a search's candidates, may refer to, and those objects.
    receiver: Receiver
    markers: dict[Place, Any]
    #: Variables that each process makes for itself on import.
    kept: list[str] = attrs.Factory(list)
    #: Variables that cannot be pickled, in which a change would go unseen.
    opaque: list[str] = attrs.Factory(list)
    #: Those of them that are known to have been changed, other than by a first use.
    unsent: list[str] = attrs.Factory(list)
    #: Those in which the caller, and not the model, has replaced a value that the model reads.
    needed: list[str] = attrs.Factory(list)
    #: Whether any that are kept or opaque are more than scratch places, files and locks.
    uncertain: bool = False


def pack(value: object, graph: ObjectGraph, probe: ImportProbe) -> Packed:
    """For a worker that imports the modules, and then makes the caller's changes."""
    imports, ours = _imports(graph), settings.collect(graph.libraries)
    if not (imports.wanted or ours):
        return _written(value, graph, Receiver(()))
    surveys = probe(imports)
    first = second = next(surveys)
    inventory = Inventory(first.wanted)
    here = inventory.digests()
    if here != first.snapshot or settings.differing(ours, first.settings):
        second = next(surveys)
    changes = Changes(inventory, here, first.snapshot, second.snapshot, graph.scratch)
    per_process = settings.differing(first.settings, second.settings)
    sources = {name: imports.sources[name] for name in first.loaded if imports.sources[name]}
    receiver, edits, unsent = _sendable(inventory, changes, sources.keys())
    packed = _written(
        value,
        graph,
        receiver,
        imports=Imports(sources, first.wanted, []),
        edits=edits,
        library_settings=[each for each in ours if each[:3] not in per_process],
    )
    packed.kept = sorted(map(spelled, changes.kept))
    packed.opaque = sorted({spelled(place) for place in changes.opaque + unsent})
    for place in unsent:
        is_the_callers = len(place) == 2 and graph.only_reads(place[1])
        # A model that allows for None, as in place of a log file, may well do without.
        if is_the_callers and changes.had_a_value(place):
            packed.needed.append(spelled(place))
        elif is_the_callers or changes.had_a_value(place):
            packed.unsent.append(spelled(place))
    packed.uncertain = changes.uncertain or bool(unsent)
    return packed


def pack_by_name(value: object, graph: ObjectGraph) -> Packed:
    """For a worker that uses the modules as it has them."""
    return _written(value, graph, receiver_by_name())


def receiver_by_name() -> Receiver:
    readable = [name for name, source in modules.own_sources().items() if source]
    return Receiver({name for name in readable if sys.modules[name].__spec__})


def pack_by_value(value: object, graph: ObjectGraph) -> Packed:
    """For a worker that can neither import the modules nor open our files."""
    found = settings.collect(graph.libraries)
    return _written(value, graph, Receiver((), files=False), library_settings=found)


def pack_further(value: object, receiver: Receiver) -> bytes:
    """For a worker that has unpacked a payload. It goes with each job, so views go as copies."""
    stream = io.BytesIO()
    pickler = Pickler(stream, receiver)
    pickler.max_base_bytes = 0
    pickler.dump(value)
    return stream.getvalue()


def _imports(graph: ObjectGraph) -> Imports:
    sources = modules.own_sources()
    wanted: dict[str, list[str] | None] = {}
    for key, namespace in graph.namespaces.items():
        if sources.get(namespace.get("__name__", "")) and modules.module_of(namespace):
            if key in graph.whole:
                wanted[namespace["__name__"]] = None
            else:
                wanted[namespace["__name__"]] = sorted(graph.names[key])
    return Imports(sources, wanted, sorted(settings.with_settings(graph.libraries)))


def _sendable(
    inventory: Inventory, changes: Changes, loaded: Collection[str]
) -> tuple[Receiver, list[Edit], list[Place]]:
    """What a worker has, the edits without what cannot be pickled, and the places of that."""
    objects = inventory.objects
    places = {id(objects[place]): place for place in changes.shared if len(place) > 1}
    redefined = {key for key in inventory.places if key not in places}
    receiver = Receiver(loaded, places, redefined)
    for value in filter(is_definition, objects.values()):
        if id(value) in redefined and _problem(value, receiver):
            redefined.remove(id(value))
    edits, unsent = list(changes.edits()), []
    for edit in edits:
        for key, value in list(edit.items.items()):
            if _problem(value, receiver):
                del edit.items[key]
                unsent.append((*edit.place, key))
    return receiver, edits, unsent


def _written(
    value: object,
    graph: ObjectGraph,
    receiver: Receiver,
    imports: Imports = _NO_IMPORTS,
    edits: Sequence[Edit] = (),
    library_settings: Sequence[settings.LibraryValue] = (),
) -> Packed:
    stream = io.BytesIO()
    header = Header(sys.implementation.cache_tag, imports, list(library_settings), len(edits))
    pickle.dump(header, stream)
    pickler = Pickler(stream, receiver)
    scripts = {key: each for key, each in graph.namespaces.items() if pickler.is_script(each)}
    for edit in edits:
        pickler.dump(tuple(edit))
    try:
        pickler.dump(value)
    except Exception:
        _name_the_variable(graph, scripts, receiver)
        raise
    # A function brings the variables that it names. These might be used without being named.
    for key in scripts.keys() & graph.whole:
        found = modules.variables(scripts[key], None)
        sendable = {name: each for name, each in found.items() if not _problem(each, receiver)}
        pickler.dump((ModuleVariables(scripts[key]), sendable))
    # The caller may change its data before a later job is sent, so only markers stay references.
    markers = {
        receiver.places[key]: each
        for key, each in graph.objects.items()
        if key in receiver.places and type(each) is object
    }
    places = {id(each): place for place, each in markers.items()}
    return Packed(stream.getvalue(), Receiver(receiver.modules, places), markers)


def _name_the_variable(
    graph: ObjectGraph, scripts: dict[int, modules.Namespace], receiver: Receiver
) -> None:
    """Raise for the script's variable that cannot be pickled. Its functions fail only by it."""
    used = [modules.variables(each, graph.names[key]) for key, each in scripts.items()]
    found = [item for variables in used for item in variables.items()]
    for name, value in sorted(found, key=lambda item: is_definition(item[1])):
        problem = _problem(value, receiver)
        if problem:
            raise pickle.PicklingError(f"it uses {name}: {problem}") from None


def _problem(value: Any, receiver: Receiver) -> str | None:
    nowhere = SimpleNamespace(write=lambda _: None)
    try:
        Pickler(nowhere, receiver, buffer_callback=lambda _: None).dump(value)
    except Exception as error:
        return str(error) or repr(error)
    return None
