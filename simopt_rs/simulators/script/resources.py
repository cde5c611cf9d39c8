"""Waits, utilisation and queue lengths of SimPy's resources, with no code in the script."""

import functools
import inspect
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from types import FrameType
from typing import Any

from simpy.resources.base import BaseResource
from simpy.resources.resource import Resource

from simopt_rs.core.checks import check_number
from simopt_rs.core.prose import series


class _Watched(list[Any]):
    """One of a resource's lists, which notes each change of its length."""

    def watch(self, resource: BaseResource[Any, Any]) -> None:
        self.resource = resource
        self.env = resource._env
        #: Each time from which it had a new length, and that length.
        self.lengths: list[tuple[float, int]] = [(self.env.now, 0)]
        self.capacities = {resource.capacity}

    def append(self, item: Any) -> None:
        super().append(item)
        self._changed()

    def insert(self, index: Any, item: Any) -> None:
        super().insert(index, item)
        self._changed()

    def remove(self, item: Any) -> None:
        super().remove(item)
        self._changed()

    def pop(self, index: Any = -1) -> Any:
        item = super().pop(index)
        self._changed()
        return item

    def clear(self) -> None:
        super().clear()
        self._changed()

    def _changed(self) -> None:
        self.lengths.append((self.env._now, len(self)))
        self.capacities.add(self.resource._capacity)

    def area_and_span(self, warmup: float) -> tuple[float, float]:
        """The integral of the length over the time since the warm-up, and that time."""
        ends = [time for time, _ in self.lengths[1:]] + [self.env.now]
        area = 0.0
        for (start, length), end in zip(self.lengths, ends, strict=True):
            if end > warmup:
                area += length * (end - max(start, warmup))
        return area, max(self.env.now - max(self.lengths[0][0], warmup), 0)


class _WatchedQueue(_Watched):
    def watch(self, resource: BaseResource[Any, Any]) -> None:
        super().watch(resource)
        #: When each granted request was made, and how long it waited.
        self.granted: list[tuple[float, float]] = []

    def append(self, item: Any) -> None:
        item._simopt_rs_asked = self.env._now
        super().append(item)

    def pop(self, index: Any = -1) -> Any:
        item = super().pop(index)
        if item.triggered:
            asked = item._simopt_rs_asked
            self.granted.append((asked, self.env._now - asked))
        return item


@functools.cache
def _watched_queue(kind: type) -> type[_WatchedQueue]:
    if kind is list:
        return _WatchedQueue
    return type(kind.__name__, (_WatchedQueue, kind), {})


class Resources:
    """The resources that one replication makes. `name_of` names the assignment in a frame."""

    def __init__(self, name_of: Callable[[FrameType], str | None], warmup: float) -> None:
        self._name_of = name_of
        self._warmup = warmup
        self.by_name: dict[str, list[Any]] = {}

    @contextmanager
    def watching(self) -> Iterator[None]:
        make_base, make_resource = BaseResource.__init__, Resource.__init__

        def base(resource: Any, env: Any, capacity: float) -> None:
            make_base(resource, env, capacity)
            # A resource is waited for with put, and a store or container with get.
            if isinstance(resource, Resource):
                side = "put_queue"
            else:
                side = "get_queue"
            kind: type = type(getattr(resource, side))
            queue = _watched_queue(kind)()
            queue.watch(resource)
            setattr(resource, side, queue)
            resource._simopt_rs_queue = queue
            self._register(resource, inspect.currentframe())

        def with_users(resource: Any, env: Any, capacity: int = 1) -> None:
            make_resource(resource, env, capacity)
            resource.users = _Watched()
            resource.users.watch(resource)

        BaseResource.__init__ = base  # type: ignore[assignment, method-assign]
        Resource.__init__ = with_users  # type: ignore[assignment, method-assign]
        try:
            yield
        finally:
            BaseResource.__init__ = make_base  # type: ignore[method-assign]
            Resource.__init__ = make_resource  # type: ignore[method-assign]

    def _register(self, resource: Any, frame: FrameType | None) -> None:
        while frame is not None:
            name = self._name_of(frame)
            if name:
                self.by_name.setdefault(name, []).append(resource)
                return
            frame = frame.f_back

    def waits(self, resource: Any, warmup: float | None = None) -> list[float]:
        """How long each granted request waited, of those made after the warm-up."""
        start = self._start(warmup)
        queues = (each._simopt_rs_queue for each in self._listed(resource))
        return [wait for queue in queues for asked, wait in queue.granted if asked >= start]

    def queue_length(self, resource: Any, warmup: float | None = None) -> float:
        """The average over time; of several resources, per resource."""
        queues = [each._simopt_rs_queue for each in self._listed(resource)]
        return _time_average(queues, [1] * len(queues), self._start(warmup))

    def utilisation(self, resource: Any, warmup: float | None = None) -> float:
        """The share of the capacity that was in use, on average over time."""
        resources = self._listed(resource)
        for each in resources:
            if not isinstance(getattr(each, "users", None), _Watched):
                raise TypeError(f"a {type(each).__name__} has no users, and so no utilisation")
            if each.users.capacities != {each.capacity}:
                raise ValueError("the script changes the capacity, so the utilisation is unknown")
        users = [each.users for each in resources]
        return _time_average(users, [each.capacity for each in resources], self._start(warmup))

    def _start(self, warmup: float | None) -> float:
        if warmup is None:
            return self._warmup
        check_number("warmup", warmup, 0)
        return warmup

    def _listed(self, resource: Any) -> list[Any]:
        """One resource, several, or all that were ever assigned to a name."""
        if isinstance(resource, str):
            found = self.by_name.get(resource, resource)
        else:
            found = resource
        if isinstance(found, Mapping):
            found = list(found.values())
        if not isinstance(found, list | tuple):
            found = [found]
        if not found or not all(hasattr(each, "_simopt_rs_queue") for each in found):
            known = series(map(repr, self.by_name)) or "none"
            if isinstance(resource, str):
                what = repr(resource)
            else:
                what = f"a {type(resource).__name__}"
            raise TypeError(f"{what} is no SimPy resource; by name, the script has {known}")
        return list(found)


def _time_average(lists: list[_Watched], scales: list[float], warmup: float) -> float:
    total = possible = 0.0
    for watched, scale in zip(lists, scales, strict=True):
        area, span = watched.area_and_span(warmup)
        total += area
        possible += scale * span
    if not possible:
        raise ValueError(f"the simulation ended within the warm-up time of {warmup:g}")
    return total / possible
