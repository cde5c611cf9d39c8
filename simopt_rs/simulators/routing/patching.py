"""Putting the stand-ins in place for one replication, and the originals back afterwards."""

import gc
import os
import random
import sys
import tempfile  # noqa: F401  Imported during a replication, it would keep a stand-in.
import threading
import weakref
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from types import BuiltinMethodType, MethodType, ModuleType
from typing import Any, NoReturn, TypeAlias

import numpy as np
import simpy

from simopt_rs.core.code.ownership import is_users
from simopt_rs.core.random.scenario import Scenario
from simopt_rs.simulators.context import run_context
from simopt_rs.simulators.routing import numpy_random, python_random
from simopt_rs.simulators.routing.numpy_random import RoutedGenerator, RoutedRandomState
from simopt_rs.simulators.routing.places import Places
from simopt_rs.simulators.routing.python_random import RoutedRandom
from simopt_rs.simulators.routing.router import Router

#: Replications that change the process's globals take turns.
exclusive = threading.RLock()

_Namespace: TypeAlias = dict[str, Any]
#: A namespace, a name in it, what that usually is, and what it is during a replication.
_Patch: TypeAlias = tuple[_Namespace, str, Any, Any]
_GENERATORS = (random.Random, np.random.RandomState, np.random.Generator)
#: Where the functions are defined. Editors that add imports by themselves name these modules.
_HOMES = ("random", "numpy.random.mtrand", "numpy.random._generator")
_START_PROCESS = simpy.Process.__init__
#: The classes whose instances draw for SciPy's ``rvs``.
_SCIPY = {
    "scipy.stats._distn_infrastructure": "rv_generic",
    "scipy.stats._multivariate": "multi_rv_generic",
}


def _standing_in_for(original: Any) -> Any:
    stand_in: Any
    if isinstance(original, _GENERATORS[0]):
        stand_in = RoutedRandom()
    elif isinstance(original, _GENERATORS[1]):
        stand_in = RoutedRandomState(original._bit_generator)
    else:
        stand_in = RoutedGenerator(original.bit_generator)
    stand_in._original = original
    return stand_in


_PYTHON_GLOBAL = _standing_in_for(vars(random)["_inst"])
_NUMPY_GLOBAL = _standing_in_for(np.random.mtrand._rand)


def _pairs() -> list[tuple[Any, Any]]:
    """Each object that is replaced, and its stand-in."""
    pairs = [
        (_PYTHON_GLOBAL._original, _PYTHON_GLOBAL),
        (_NUMPY_GLOBAL._original, _NUMPY_GLOBAL),
        (random.Random, RoutedRandom),
        (np.random.RandomState, RoutedRandomState),
        (np.random.Generator, RoutedGenerator),
        (np.random.default_rng, numpy_random.routed_default_rng),
    ]
    for module, generator, names in (
        (random, _PYTHON_GLOBAL, [*python_random.DRAWS, "seed", "setstate"]),
        (np.random, _NUMPY_GLOBAL, [*numpy_random.LEGACY_DRAWS, "seed", "set_state"]),
    ):
        known = [name for name in names if hasattr(module, name)]
        pairs += [(getattr(module, name), getattr(generator, name)) for name in known]
    return pairs


#: By the id of either of the two, as a module imported during a replication holds the second.
_PAIRS = {id(each): pair for pair in _pairs() for each in pair}


@contextmanager
def wrapped(wrappers: Mapping[int, Any], namespaces: Iterable[_Namespace]) -> Iterator[None]:
    """Put each wrapper in place of the function or class whose id is its key.

    Routing replaces a wrapper as it would the original. One around ``default_rng`` would otherwise
    hand the model a generator that is not routed.
    """
    patches = [
        (namespace, name, value, wrappers[id(value)])
        for namespace in (vars(random), vars(np.random), *namespaces)
        for name, value in namespace.items()
        if id(value) in wrappers
    ]
    pairs = {id(each): _PAIRS[key] for key, each in wrappers.items() if key in _PAIRS}
    _PAIRS.update(pairs)
    try:
        _apply(patches)
        yield
    finally:
        for namespace, name, original, _ in patches:
            namespace[name] = original
        for key in pairs:
            del _PAIRS[key]


def _apply(patches: Iterable[_Patch]) -> None:
    for namespace, name, original, stand_in in patches:
        present = namespace.get(name)
        if present is original or _is_paired_with(present, original):
            namespace[name] = stand_in


class Routing:
    """Routes the draws of one model.

    It replaces every global name that refers to one of the functions, in any module, so that it
    makes no difference how or when they were imported.

    Parameters
    ----------
    places : Places
        Names the call sites.
    loaded : bool
        Whether the model's code exists before the replication, as a function's does. It may then
        hold generators of its own, and on a worker its globals may belong to no module.
    """

    def __init__(self, places: Places, *, loaded: bool) -> None:
        self._places = places
        self._loaded = loaded
        self._patches: list[_Patch] = []
        self._modules_seen = 0

    @contextmanager
    def applied(self, scenario: Scenario) -> Iterator[None]:
        with exclusive, ExitStack() as stack:
            self._find_patches()
            router = Router(scenario, self._places)
            stack.callback(router.close)
            stack.callback(setattr, Router, "active", Router.active)
            if Router.active is None:
                stack.callback(self._restore)
                self._patch(stack)
            Router.active = router
            yield

    def _patch(self, stack: ExitStack) -> None:
        _apply(self._patches)
        stack.callback(setattr, simpy.Process, "__init__", simpy.Process.__init__)
        simpy.Process.__init__ = _start_process  # type: ignore[method-assign]
        # If SciPy is imported later, its distributions pick up the stand-in by themselves.
        for module, name in _SCIPY.items():
            kind = getattr(sys.modules.get(module), name, None)
            if kind is not None:
                kind._random_state = _SCIPY_STATE
                stack.callback(delattr, kind, "_random_state")

    def _restore(self) -> None:
        Router.active = None
        self._find_patches()
        for namespace, name, original, stand_in in self._patches:
            if namespace.get(name) is stand_in:
                namespace[name] = original

    def _find_patches(self) -> None:
        if len(sys.modules) == self._modules_seen:
            return
        self._modules_seen = len(sys.modules)
        namespaces: list[Any] = [namespace_of(each) for each in list(sys.modules.values())]
        if self._loaded:
            namespaces += gc.get_objects()
        found = {id(each): each for each in namespaces if _may_patch(each)}
        patches = [patch for each in found.values() for patch in self._patches_in(each)]
        # Those that are in force now would not be found again.
        self._patches = patches + [each for each in self._patches if _is_in_force(each)]

    def _patches_in(self, namespace: _Namespace) -> Iterable[_Patch]:
        holds_generators = self._loaded and is_users(str(namespace.get("__file__") or "<cell>"))
        for name, value in list(namespace.items()):
            if id(value) in _PAIRS:
                yield namespace, name, *_PAIRS[id(value)]
            elif holds_generators:
                stand_in = _stand_in_for_own(value)
                if stand_in is not None:
                    yield namespace, name, value, stand_in


#: By the id of their models, which need be neither hashable nor able to hold one.
_routings: dict[tuple[int, bool], Routing] = {}


def routing_for(model: object) -> Routing:
    """That of a model whose code is loaded already. It lasts as long as the model."""
    native = run_context().native_site_names
    key = id(model), native
    if key not in _routings:
        _routings[key] = Routing(Places(native=native), loaded=True)
        weakref.finalize(model, _routings.pop, key)
    return _routings[key]


def namespace_of(module: object) -> _Namespace:
    """The globals of an entry in `sys.modules`; none for one that is no true module."""
    if not issubclass(type(module), ModuleType):  # Those of cffi fool isinstance.
        return {}
    # Asking a lazy module for its dict in the usual way would load it.
    namespace: _Namespace = object.__getattribute__(module, "__dict__")
    return namespace


def _is_paired_with(value: object, original: object) -> bool:
    return id(value) in _PAIRS and _PAIRS[id(value)][0] is original


def _is_in_force(patch: _Patch) -> bool:
    namespace, name, _, stand_in = patch
    return namespace.get(name) is stand_in and id(stand_in) not in _PAIRS


def _stand_in_for_own(value: Any) -> Any:
    """For a generator that the user has made, or a method of one; None for anything else."""
    if type(value) in _GENERATORS:
        return _standing_in_for(value)
    # A method that was sent to a worker is no longer the very object that its module holds.
    if type(value) in (MethodType, BuiltinMethodType) and type(value.__self__) in _GENERATORS:
        return getattr(_standing_in_for(value.__self__), value.__name__, None)
    return None


def _may_patch(namespace: Any) -> bool:
    """Whether these are a module's globals, other than those that must see the originals."""
    if type(namespace) is not dict or not isinstance(namespace.get("__name__"), str):
        return False
    module = namespace["__name__"]
    if module in _HOMES:
        return True
    if module.startswith(("numpy.random.", "simopt_rs.")):
        return False
    if module in sys.stdlib_module_names:
        return is_users(str(namespace.get("__file__") or "<frozen>"))
    return "__builtins__" in namespace


def _start_process(self: Any, env: Any, generator: Any) -> None:
    _START_PROCESS(self, env, generator)
    if Router.active is not None:
        kind = getattr(generator, "__qualname__", "")
        self._simopt_rs_entity = Router.active.number_entity(env, kind)


def _scipy_state(distribution: Any) -> Any:
    """Each distribution has kept the global generator, or another, since it was made."""
    state = vars(distribution)["_random_state"]
    if state is _NUMPY_GLOBAL._original:
        return _NUMPY_GLOBAL
    return state


def _set_scipy_state(distribution: Any, state: Any) -> None:
    vars(distribution)["_random_state"] = state


_SCIPY_STATE = property(_scipy_state, _set_scipy_state)


def _refuse_draws(*_: object) -> NoReturn:
    raise RuntimeError(
        "The model draws random numbers in processes that it starts itself, where they would all "
        "be the same. Let it run in one process, and use workers (--workers) instead."
    )


def refuse_draws_in_child() -> None:
    if Router.active is not None:
        Router.active.short_cuts.clear()
        Router.active.place_of = _refuse_draws


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=refuse_draws_in_child)
