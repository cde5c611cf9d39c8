"""Labelling the set of alternatives."""

import itertools
import re
from collections.abc import Iterable, Mapping, Sequence, Set
from typing import Any, NamedTuple, SupportsIndex

import numpy as np

from simopt_rs.core.errors import InputError
from simopt_rs.core.frames import is_frame, row_names, rows_of
from simopt_rs.core.labels.shortening import by_differing_parameters, with_short_decimals
from simopt_rs.core.types import Alternatives

MAX_ALTERNATIVES = 1_000_000
_TOO_MANY = f"the limit is {MAX_ALTERNATIVES:,}. Search a space this large with rs.optimize."
_ADDRESS = re.compile(r" at 0x[0-9a-fA-F]+")


class Labels(tuple[str, ...]):
    """Shortened labels, among which an alternative is found by its full name too.

    Users' programs look alternatives up by ``str(x)``, whatever has been shortened.
    """

    full_names: tuple[str, ...] = ()

    @classmethod
    def of(cls, labels: Iterable[str], full_names: Iterable[str]) -> "Labels":
        made = cls(labels)
        made.full_names = tuple(full_names)
        return made

    def __contains__(self, name: object) -> bool:
        return super().__contains__(name) or name in self.full_names

    def index(self, name: Any, *limits: SupportsIndex) -> int:
        if super().__contains__(name):
            return super().index(name, *limits)
        return self.full_names.index(name, *limits)


def subset(labels: tuple[str, ...], rows: Sequence[int]) -> tuple[str, ...]:
    """Some of the labels, still with their full names."""
    kept = tuple(labels[row] for row in rows)
    if isinstance(labels, Labels):
        return Labels.of(kept, [labels.full_names[row] for row in rows])
    return kept


class Identified(NamedTuple):
    """Alternatives with distinct names, which are the same in every process."""

    #: For people: they show what tells the alternatives apart, and so depend on the whole set.
    labels: tuple[str, ...]
    #: For checkpoints and independent seeds, so the key of an alternative must never change.
    keys: tuple[str, ...]
    objects: tuple[Any, ...]


def identified(alternatives: Alternatives) -> Identified:
    """Name the alternatives. A mapping's keys and a frame's index are taken as given."""
    if isinstance(alternatives, Labels):  # Stored results, whose alternatives are their labels.
        return Identified(alternatives, tuple(alternatives), tuple(alternatives))
    if is_frame(alternatives):
        rows = rows_of(alternatives)
        index = row_names(alternatives)
        objects = listed("alternatives", rows)
        given = index
    elif isinstance(alternatives, Mapping):
        objects = listed("alternatives", alternatives.values())
        given = list(alternatives)
    else:
        objects = listed("alternatives", alternatives)
        given = None
    if given is None:
        names = [describe(each) for each in objects]
        shown = with_short_decimals(by_differing_parameters(names, objects, describe), objects)
    else:
        names = [str(each) for each in given]
        shown = with_short_decimals(names, given)
    keys = numbered(names)
    if shown == names:
        labels = keys
    else:
        labels = Labels.of(numbered(shown), keys)
    return Identified(labels, keys, tuple(objects))


def labelled(alternatives: Alternatives) -> tuple[tuple[str, ...], tuple[Any, ...]]:
    """Split alternatives into their keys and the objects."""
    return identified(alternatives)[1:]


def numbered(names: Iterable[str]) -> tuple[str, ...]:
    """The names, with " #2", " #3" … after those that repeat."""
    labels: dict[str, None] = {}
    copies: dict[str, int] = {}
    for name in names:
        label = name
        while label in labels:
            copies[name] = copies.get(name, 1) + 1
            label = f"{name} #{copies[name]}"
        labels[label] = None
    return tuple(labels)


def describe(alternative: Any) -> str:
    """A name for any object, free of memory addresses. Keys rest on it, so it must not change."""
    if isinstance(alternative, Mapping):
        return ", ".join(f"{key}={describe(value)}" for key, value in alternative.items())
    if isinstance(alternative, np.ndarray | np.generic):
        return str(alternative.tolist())
    if type(alternative) in (list, tuple):
        items = [item.item() if isinstance(item, np.generic) else item for item in alternative]
        alternative = type(alternative)(items)
    if callable(alternative) and hasattr(alternative, "__name__"):
        return str(alternative.__name__)
    text = str(alternative)
    if text == object.__repr__(alternative):
        return type(alternative).__name__
    return _ADDRESS.sub("", text)


def listed(name: str, values: Iterable[Any]) -> list[Any]:
    if isinstance(values, str | bytes) or not isinstance(values, Iterable):
        raise InputError(f"{name} must be a sequence such as a list, not {values!r}.")
    if isinstance(values, Set) and not hasattr(values, "mapping"):
        raise InputError(f"{name} must have a fixed order, and a set has none: use sorted(...).")
    items = list(itertools.islice(values, MAX_ALTERNATIVES + 1))
    if not items:
        raise InputError(f"{name} must not be empty.")
    if len(items) > MAX_ALTERNATIVES:
        raise InputError(f"{name} are too many; {_TOO_MANY}")
    return items
