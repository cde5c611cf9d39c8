"""Each private name of another library that the package relies on, and what it relies on."""

import dataclasses
import gc
import inspect
import io
import multiprocessing.process
import multiprocessing.spawn
import random
import sys
import typing
import weakref
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from importlib import import_module

import cloudpickle
import numpy as np
import pytest
import simpy
from scipy import stats

from simopt_rs.simulators.routing import patching, places


def test_the_global_generators():
    assert random.random.__self__ is random._inst
    assert np.random.rand.__self__ is np.random.mtrand._rand
    assert isinstance(np.random.RandomState(1)._bit_generator, np.random.BitGenerator)


def test_the_modules_that_define_numpys_generators():
    homes = [vars(import_module(name)) for name in patching._HOMES]
    for name, home in zip(["Random", "RandomState", "default_rng"], homes, strict=True):
        assert home[name] is getattr(random, name, None) or home[name] is getattr(np.random, name)


def test_whole_numbers_of_random_come_through_randbelow():
    class Fixed(random.Random):
        def _randbelow(self, n):
            return n - 1

    assert (Fixed().randint(1, 10**6), Fixed().choice(range(10**6))) == (10**6, 10**6 - 1)


def test_scipys_distributions_keep_their_generator():
    distributions = [stats.norm, stats.multivariate_normal]
    for (module, name), each in zip(patching._SCIPY.items(), distributions, strict=True):
        assert isinstance(each, getattr(sys.modules[module], name))
        assert vars(each)["_random_state"] is each.random_state


def test_simpys_clock_process_and_capacity():
    env = simpy.Environment(5)
    desk = simpy.Resource(env, 3)
    seen = []

    def process():
        yield env.timeout(1)
        seen.extend([env._now, env._active_proc])

    started = env.process(process())
    env.run()
    assert seen == [6, started]
    assert (desk._env, desk._capacity) == (env, 3)


def test_matplotlibs_list_of_figures():
    from matplotlib import pyplot
    from matplotlib._pylab_helpers import Gcf

    figure = pyplot.figure()
    assert Gcf.figs[figure.number].canvas.figure is figure
    pyplot.close(figure)


def test_the_caches_of_typing_can_be_cleared():
    job = type("Job", (), {})
    typing.List[job]  # noqa: UP006
    job = weakref.ref(job)
    for clear in typing._cleanups:
        clear()
    gc.collect()
    assert job() is None


def test_the_name_of_a_data_classs_factory():
    @dataclasses.dataclass
    class Job:
        size: list = dataclasses.field(default_factory=list)

    name = "_dflt_size" if sys.version_info < (3, 12) else f"{places._FACTORY}size__"
    assert name in Job.__init__.__code__.co_freevars


def test_how_multiprocessing_starts_a_child():
    assert multiprocessing.process.BaseProcess._bootstrap.__qualname__ == "BaseProcess._bootstrap"
    assert "sys_path" in multiprocessing.spawn.get_preparation_data("name")
    assert "init_main_from_path" in inspect.getsource(multiprocessing.spawn.prepare)
    for name in ("popen_spawn_posix", "popen_forkserver"):
        module = import_module(f"multiprocessing.{name}")
        assert "spawn.get_preparation_data(" in inspect.getsource(module)


@pytest.mark.parametrize("kind", [ThreadPoolExecutor, ProcessPoolExecutor])
def test_the_size_of_an_executor(kind):
    with kind(3) as executor:
        assert executor._max_workers == 3


def test_cloudpickles_state_of_a_function():
    reduced = cloudpickle.Pickler(io.BytesIO()).reducer_override(lambda: np)
    _, slots = reduced[2]
    assert slots["__globals__"] == {"np": np}
    assert isinstance(slots["_cloudpickle_submodules"], list)


def test_the_frames_of_this_and_other_threads():
    assert sys._getframe() in sys._current_frames().values()
