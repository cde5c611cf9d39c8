"""Naming the place from which a draw is asked for.

A name must be the same for every design, folder, process and version of Python.
"""

import dis
import inspect
import itertools
import sys
import weakref
from collections.abc import Hashable, Mapping, Sequence
from types import CodeType, FrameType
from typing import Any, NamedTuple, TypeAlias

from simopt_rs.core.code.ownership import is_ours, is_users

#: The most frames of a library, and of the user's helpers, that go into one name.
_MOST_FRAMES = 3
#: Before Python 3.12 these have frames of their own.
_COMPREHENSIONS = ("<listcomp>", "<dictcomp>", "<setcomp>")
#: A data class's generated code calls ``__dataclass_dflt_size__()``, and on 3.11 ``_dflt_size()``.
_FACTORY = "__dataclass_dflt_"
_LONGER_FACTORY_NAME = len(f"{_FACTORY}__") - len("_dflt_")

#: Where a call ends in its file: the line and the column. Python versions differ on its start.
Position: TypeAlias = tuple[int | None, int | None]
#: That of each instruction, by the id of the code. Python can only count up to one from the start.
_positions: dict[int, list[Position]] = {}
#: Tells live objects apart, like `id`, which is several times slower while files are being watched.
address = object.__hash__


class Use(NamedTuple):
    """What a call in the user's code draws for."""

    name: str
    #: Whether its function only draws on behalf of its callers, as ``def sample(mean)`` does.
    in_helper: bool


class Place(NamedTuple):
    #: Empty if the call is no part of the model.
    name: str
    #: Those that decide the name, from the innermost frame outwards.
    instructions: tuple[tuple[int, int], ...]


def graft(tree: dict[Any, Any], keys: Sequence[Hashable], leaf: object) -> None:
    """Put a leaf into a tree of dicts."""
    for key in keys[:-1]:
        tree = tree.setdefault(key, {})
    tree[keys[-1]] = leaf


class Places:
    """The names of call stacks. `uses` names the calls of those files whose text is known.

    With `native`, a name is as this version of Python gives it, and not as 3.11 does.
    """

    def __init__(
        self, uses: Mapping[str, Mapping[Position, Use]] | None = None, *, native: bool = False
    ) -> None:
        self._uses = uses or {}
        self._native = native
        #: A tree with a level per frame, whose leaves are places. Hashing a code object is slow,
        #: so the keys hold its address, and `_codes` keeps that from being reused.
        self._tree: dict[tuple[int, int], Any] = {}
        self._codes: list[CodeType] = []

    def find(self, innermost: FrameType) -> Place:
        node: Any = self._tree
        frame: FrameType | None = innermost
        while frame is not None and type(node) is dict:
            node = node.get((address(frame.f_code), frame.f_lasti))
            frame = frame.f_back
        if isinstance(node, Place):
            return node
        frames = [innermost]
        name = self._read(frames)
        place = Place(name, tuple((address(each.f_code), each.f_lasti) for each in frames))
        graft(self._tree, place.instructions, place)
        self._codes += [each.f_code for each in frames]
        return place

    def _read(self, frames: list[FrameType]) -> str:
        """Name a stack, adding to `frames` each further one that the name depends on."""
        while not self._is_users(frames[-1]):
            code = frames[-1].f_code
            if is_ours(code.co_filename):  # The whole model is installed as a library.
                if len(frames) > 1:
                    return _use_by_position(frames[:1], self._native).name
                return ""
            # Below this lies what started the process, as for a Dask worker's own housekeeping.
            if code.co_qualname == "BaseProcess._bootstrap":
                return ""
            # A library is imported in the first replication only.
            if code.co_filename.startswith("<frozen importlib"):
                return ""
            if not _go_outwards(frames):
                return self._without_the_users_code(frames)
        codes = (frame.f_code for frame in frames[:-1])
        # Generated wrappers are numbered as they are made, and may be missing on a first call.
        written = itertools.takewhile(lambda code: not code.co_filename.startswith("<"), codes)
        library = [code.co_name for code in written]
        parts = [name for name in library if name not in _COMPREHENSIONS][:_MOST_FRAMES]
        for _ in range(_MOST_FRAMES):
            use = self._use(frames)
            parts.append(use.name)
            if not (use.in_helper and _go_outwards(frames) and self._is_users(frames[-1])):
                break
        return " < ".join(parts)

    def _without_the_users_code(self, frames: list[FrameType]) -> str:
        """Another thread is not ours. A greenlet is, such as a source of arrivals in salabim.

        A function's greenlets stay with the global generators, which are seeded for it.
        """
        greenlet = sys.modules.get("greenlet")
        if not (self._uses and greenlet and greenlet.getcurrent().parent is not None):
            return ""
        return " < ".join(frame.f_code.co_qualname for frame in frames[:_MOST_FRAMES])

    def _is_users(self, frame: FrameType) -> bool:
        file = frame.f_code.co_filename
        return file in self._uses or is_users(file)

    def _use(self, frames: list[FrameType]) -> Use:
        uses = self._uses.get(frames[-1].f_code.co_filename, {})
        return uses.get(position_of(frames[-1])) or _use_by_position(frames, self._native)


def _go_outwards(frames: list[FrameType]) -> bool:
    caller = frames[-1].f_back
    if caller is not None:
        frames.append(caller)
    return caller is not None


def position_of(frame: FrameType) -> Position:
    code = frame.f_code
    if id(code) not in _positions:
        _positions[id(code)] = [(line, column) for _, line, _, column in code.co_positions()]
        weakref.finalize(code, _positions.pop, id(code))
    return _positions[id(code)][frame.f_lasti // 2]


def _use_by_position(frames: list[FrameType], native: bool) -> Use:
    """For code whose text a worker may not have: the function, and the place within it."""
    line, column = position_of(frames[-1])
    if column and not native and _calls_a_default_factory(frames[-1]):
        column -= _LONGER_FACTORY_NAME
    while frames[-1].f_code.co_name in _COMPREHENSIONS and _go_outwards(frames):
        pass
    code = frames[-1].f_code
    function = ".".join(code.co_qualname.split(".")[-2:]).removeprefix("<locals>.")
    if code.co_name.startswith("<"):
        function = code.co_name
    is_generator = bool(code.co_flags & inspect.CO_GENERATOR)
    name = f"{function}+{(line or 0) - code.co_firstlineno}.{column}"
    return Use(name, in_helper=code.co_argcount > 0 and not is_generator)


def _calls_a_default_factory(frame: FrameType) -> bool:
    code = frame.f_code
    if not any(name.startswith(_FACTORY) for name in code.co_freevars):
        return False
    line, _ = position_of(frame)
    loads = (step for step in dis.get_instructions(code) if str(step.argval).startswith(_FACTORY))
    return any(step.positions and step.positions.lineno == line for step in loads)
