"""The streams of one replication, by call site."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Hashable
from sys import _getframe
from types import FrameType
from typing import Any, TypeAlias

from numpy.random import Generator

from simopt_rs.core.random.scenario import Scenario, quick_rng, remarks_of
from simopt_rs.simulators.remarks import REPEATS_IGNORED, SEEDING_IGNORED
from simopt_rs.simulators.routing.places import Place, Places, address, graft
from simopt_rs.simulators.routing.samplers import ByEntity, InOrder

#: A new stream takes as long as a hundred draws. Past these numbers, streams are shared.
_MOST_GENERATORS, _MOST_INNER_RUNS = 32, 100
#: Entities past this number draw in order, as each site keeps a number for all the others.
_MOST_ENTITIES = 50_000

Server: TypeAlias = Callable[..., Any]


class Router:
    """Gives each call site its streams."""

    #: The router of the replication that is running in this process.
    active: Router | None = None

    def __init__(self, scenario: Scenario, places: Places) -> None:
        self.scenario = scenario
        self.place_of: Callable[[FrameType], Place] = places.find
        #: What serves the calls from a place, to a function of a generator.
        self._servers: dict[tuple[str, str, str], Server] = {}
        #: The same as a tree, with a level for each instruction of the place.
        self.short_cuts: dict[Hashable, Any] = {}
        self.samplers: list[InOrder | ByEntity] = []
        #: The SimPy environment in which a process was last started.
        self.environment: Any = None
        self._entities: dict[str, int] = {}
        self._generators: Counter[str] = Counter()
        self._seeds: set[Hashable] = set()
        self._inner_run = 0

    def server(
        self, frame: FrameType, function: str, generator: str, make: Callable[[Site, str], Server]
    ) -> Server | None:
        """What serves this call; None if it is no part of the model."""
        place = self.place_of(frame)
        if not place.name:
            return None
        key = (place.name, function, generator)
        if key not in self._servers:
            source = f"{place.name} {function}"
            site = Site(self, f"{source} {generator} {self._inner_run}", source)
            self._servers[key] = make(site, function)
        innermost, *callers = place.instructions
        graft(self.short_cuts, [(*innermost, function, generator), *callers], self._servers[key])
        return self._servers[key]

    def close(self) -> None:
        """Hand the luck of the draws so far to the scenario."""
        for sampler in self.samplers:
            sampler.close()
        self.samplers.clear()
        self._servers.clear()
        self.short_cuts.clear()

    def ignore_seed(self, seed: Hashable) -> None:
        remarks_of(self.scenario).add(SEEDING_IGNORED)
        if seed in self._seeds:
            self.ignore_repeat()
        self._seeds.add(seed)

    def ignore_repeat(self) -> None:
        remarks_of(self.scenario).add(REPEATS_IGNORED)

    def reseed(self, seed: Hashable) -> None:
        """In place of seeding a generator, which is how a script begins each of its own runs."""
        if not self._servers and not self._inner_run:  # Nothing was drawn that could be repeated.
            self._seeds.discard(seed)
        if seed is not None:
            self.ignore_seed(seed)
        self._begin_inner_run()

    def number_generator(self, place: str) -> str:
        """A name for a generator that the model makes with a seed, to keep its draws apart."""
        self._generators[place] += 1
        return f"{place} #{min(self._generators[place], _MOST_GENERATORS)}"

    def number_entity(self, environment: Any, kind: str) -> tuple[str, int] | None:
        """The kind and number of a new SimPy process; None if it is to draw in order."""
        if environment is not self.environment:
            self.environment = environment
            self._begin_inner_run()
        number = self._entities.get(kind, 0)
        self._entities[kind] = number + 1
        # Such as the source of arrivals, which would only spend a second stream on one number.
        is_founder = number == 0 and environment.active_process is None
        if is_founder or number >= _MOST_ENTITIES:
            return None
        return kind, number

    def _begin_inner_run(self) -> None:
        """Fresh streams put two designs back in step, whatever they have drawn so far."""
        if self._servers and self._inner_run < _MOST_INNER_RUNS:
            self.close()
            self._entities.clear()
            self._inner_run += 1


class Site:
    """The streams of one call site."""

    def __init__(self, router: Router, name: str, source: str) -> None:
        self._router = router
        self._name = name
        self._source = source

    def stream(self, purpose: str = "") -> Generator:
        return quick_rng(self._router.scenario, f"{self._name} {purpose}", self._source)

    def sampler(self, distribution: str, parameters: tuple[float, ...] = ()) -> Callable[[], Any]:
        """A function that gives the next scalar draw of this distribution."""
        router = self._router
        if router.environment is None:
            return self._in_order(distribution, parameters)
        by_kind: dict[str, ByEntity] = {}
        in_order = None

        def take() -> Any:
            nonlocal in_order
            entity = getattr(router.environment._active_proc, "_simopt_rs_entity", None)
            if entity is not None:
                kind, number = entity
                if kind not in by_kind:
                    by_kind[kind] = ByEntity(
                        self.stream(f"{distribution} of {kind}"), distribution, parameters
                    )
                    router.samplers.append(by_kind[kind])
                value = by_kind[kind].take(number)
                if value is not None:
                    return value
            if in_order is None:
                in_order = self._in_order(distribution, parameters)
            return in_order()

        return take

    def _in_order(self, distribution: str, parameters: tuple[float, ...]) -> Callable[[], Any]:
        sampler = InOrder(self.stream(distribution), distribution, parameters)
        self._router.samplers.append(sampler)
        return sampler.take


def routed(unrouted: Server, server_for: Callable[[Site, str], Server], name: str) -> Server:
    """A generator's method that draws from the streams of its call site, if a replication is on."""

    def method(self: Any, /, *arguments: Any, **keywords: Any) -> Any:
        router = Router.active
        if router is not None:
            # Every draw passes here, so the common case calls nothing else on its way.
            frame = _getframe(1)
            key = (address(frame.f_code), frame.f_lasti, name, self._stream_name)
            server = router.short_cuts.get(key)
            while type(server) is dict:
                frame = frame.f_back or frame
                server = server.get((address(frame.f_code), frame.f_lasti))
            if server is None:
                server = router.server(_getframe(1), name, self._stream_name, server_for)
            if server is not None:
                if keywords:
                    return server(*arguments, **keywords)
                return server(*arguments)
        return unrouted(self._original or self, *arguments, **keywords)

    method.__name__ = method.__qualname__ = name
    method.__doc__ = unrouted.__doc__
    return method
