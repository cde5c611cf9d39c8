"""Designs stay in step, seeding is ignored, and whatever is patched is restored."""

import random
import subprocess
import sys
from random import gauss

import cloudpickle
import numpy as np
import pytest
import simpy

import simopt_rs as rs
from simopt_rs.simulators.remarks import REPEATS_IGNORED, SEEDING_IGNORED

STYLES = {
    "global": ("import random; random.seed(1)", "random.gauss(0, 1)"),
    "imported": ("from random import *; seed(1)", "uniform(0, 1)"),
    "Random": ("from random import Random; r = Random(5)", "r.random()"),
    "subclass": ("import random\nclass R(random.Random): pass\nr = R(5)", "r.random()"),
    "numpy": ("import numpy as np; np.random.seed(1)", "np.random.rand()"),
    "numpy imported": ("from numpy.random import normal, seed; seed(1)", "normal()"),
    "default_rng": ("from numpy.random import default_rng as d; r = d(1)", "r.normal()"),
    "RandomState": ("import numpy as np; r = np.random.RandomState(1)", "r.gamma(2)"),
    "Generator": ("from numpy.random import *; r = Generator(PCG64(1))", "r.random()"),
    "spawned": ("import numpy as np; r = np.random.default_rng(1).spawn(2)[1]", "r.random()"),
    "mtrand": ("from numpy.random.mtrand import RandomState; r = RandomState(1)", "r.rand()"),
    "pickled": (
        "import numpy as np, pickle; r = np.random.RandomState(1); pickle.dumps((r, type(r)))",
        "r.rand()",
    ),
    "scipy": ("from scipy.stats import norm; import numpy; numpy.random.seed(1)", "norm.rvs()"),
}


@pytest.mark.slow
@pytest.mark.parametrize(("setup", "draw"), STYLES.values(), ids=STYLES)
def test_extra_draws_elsewhere_leave_a_site_in_step(write, setup, draw):
    text = f"{setup}\nN = 1\nfirst = [{draw} for _ in range(N)]\nlast = {draw}\n"
    simulator = rs.ScriptSimulator(write(text), [{"N": 1}], {"y": "last", "x": "first[0]"})
    scenario = rs.Scenario(1, 0)
    found = simulator.simulate({"N": 1}, scenario)
    assert found == simulator.simulate({"N": 7}, rs.Scenario(1, 0))
    assert found["y"] not in (found["x"], simulator.simulate({"N": 1}, rs.Scenario(1, 1))["y"])
    assert scenario.luck()
    assert scenario._remarks == {SEEDING_IGNORED}


def test_a_helper_has_a_stream_for_each_use_and_one_for_the_same_use(measure):
    text = """
        import random
        EXTRA, BRANCH, GAP, SERVICE = 0, True, 1, 2
        def sample(mean):
            return random.expovariate(1 / mean)
        gaps = [sample(GAP) for _ in range(EXTRA)]
        if BRANCH:
            service = sample(SERVICE)
        else:
            service = sample(SERVICE)
    """
    assert measure(text, "service") == measure(text, "service", {"EXTRA": 3, "BRANCH": False})


def test_a_customer_keeps_its_numbers_when_others_leave(measure):
    text = """
        import random, simpy
        SKIPPED = -1
        times = {}
        def customer(env, number):
            yield env.timeout(10 - number * (SKIPPED > 0))
            if number != SKIPPED:
                times[number] = random.gauss(5, 1)
        def door(env):
            for number in range(6):
                env.process(customer(env, number))
                yield env.timeout(0.1)
        env = simpy.Environment()
        env.process(door(env))
        env.run()
    """
    everyone = measure(text, "times")
    del everyone[2]
    assert measure(text, "times", {"SKIPPED": 2}) == everyone


def test_each_of_the_scripts_own_runs_begins_in_step(measure):
    text = """
        import random
        DRAWS = 2
        firsts = []
        for run in range(3):
            random.seed(run)
            firsts.append([random.random() for _ in range(DRAWS)][0])
    """
    assert len(set(measure(text, "firsts"))) == 3
    assert measure(text, "firsts") == measure(text, "firsts", {"DRAWS": 5})


def test_comments_layout_and_folder_leave_the_numbers_alone(write):
    texts = [
        "import random\nA = 1; y = random.gauss(A, 1)",
        "# A model.\nimport random\n\nA = 1.000\ny = random.gauss(\n    A, 1\n)",
    ]
    paths = [write(text, name) for text, name in zip(texts, ["a.py", "b/c.py"], strict=True)]
    first, second = (rs.ScriptSimulator(path, [{}], {"y": "y"}) for path in paths)
    assert first.replay(0, rs.Scenario(1, 0)) == second.replay(0, rs.Scenario(1, 0))


def test_the_numbers_are_those_of_every_python_version(measure):
    text = """
        import random
        def sample(mean):
            return random.expovariate(1 / mean)
        values = [sample(2) for _ in range(2)] + [(random
            .random())]
    """
    assert measure(text, "values") == pytest.approx([1.0188138515, 7.3802551299, 0.1273254698])

    def model(size, _):
        def sample(mean):
            return random.expovariate(1 / mean)

        return [sample(2) for _ in range(size)] + [random.random() for _ in range(size)]

    simulator = rs.FunctionSimulator(model, seed_globals="split")
    assert simulator.simulate(1, rs.Scenario(1, 0)) == pytest.approx([3.9375510818, 0.5448534032])


def test_a_librarys_first_call_draws_like_its_later_ones(measure):
    pytest.importorskip("networkx")
    text = "import networkx\nedges = list(networkx.erdos_renyi_graph(12, 0.3).edges)"
    assert measure(text, "edges") == measure(text, "edges") != measure(text, "edges", index=1)


@pytest.mark.slow
def test_it_makes_no_difference_whether_a_library_was_imported_before(write):
    write(
        "from scipy import stats\nimport ciw\n"
        "y = stats.norm.rvs() + ciw.dists.Exponential(1).sample()"
    )
    pytest.importorskip("ciw")
    program = (
        "import simopt_rs as rs\n"
        "script = rs.ScriptSimulator('model.py', [{}], {'y': 'y'})\n"
        "scenarios = [rs.Scenario(1, 0), rs.Scenario(1, 0)]\n"
        "first, second = ((script.simulate({}, each), each.luck()) for each in scenarios)\n"
        "assert first == second and len(first[1]) == 10, (first, second)\n"
    )
    subprocess.run([sys.executable, "-c", program], check=True)


@pytest.mark.parametrize(
    "text",
    [
        "random.seed(1); a = random.random(); random.seed(1); y = random.random()",
        "a, b = random.Random(3), random.Random(3); y = a.random() - b.random()",
        "s = random.getstate(); a = random.random(); random.setstate(s); y = random.random()",
    ],
)
def test_draws_that_were_meant_to_repeat_are_pointed_out(write, text):
    simulator = rs.ScriptSimulator(
        write(f"import random; N = 1; {text}; y += N"), rs.grid(N=[1, 2])
    )
    result = rs.select(simulator, objective="y", delta=1, seed=1)
    assert result.warnings.count(REPEATS_IGNORED) == 1


OWN = np.random.default_rng(3)


def cost(extra, scenario):
    random.seed(42)
    for _ in range(extra):
        gauss(0, 1), OWN.normal(), np.random.normal()
    return extra / 10 + gauss(0, 1) + OWN.normal() + np.random.normal()


@pytest.mark.slow
def test_a_function_gets_the_same_with_split_here_and_on_workers():
    result = rs.select(cost, [3, 1, 2], seed_globals="split", delta=0.01, seed=1)
    assert np.ptp(result.samples[0][:5] - result.samples[1][:5]) < 1e-12
    assert result.selected == (1,)
    assert str(result).count("seeding was ignored") == 1
    pooled = rs.select(cost, [3, 1, 2], seed_globals="split", delta=0.01, seed=1, workers=2)
    assert pooled.means.tolist() == result.means.tolist()


def test_a_function_of_a_notebook_keeps_its_streams_on_a_worker():
    cell = {"__name__": "__main__"}
    exec("from random import gauss\ndef model(x, _):\n    return x + gauss(0, 1)", cell)
    sent = cloudpickle.loads(cloudpickle.dumps(cell["model"]))
    here, there = (rs.FunctionSimulator(f, seed_globals="split") for f in (cell["model"], sent))
    assert here.simulate(0, rs.Scenario(1, 0)) == there.simulate(0, rs.Scenario(1, 0))


def snapshot():
    modules = (random, np.random, np.random.mtrand, sys.modules[__name__])
    names = [{name: id(value) for name, value in vars(each).items()} for each in modules]
    states = random.getstate(), str(np.random.get_state()), OWN.bit_generator.state
    streams = sys.stdin, sys.stdout, sys.stderr, sys.argv, sys.path[:], sys.meta_path[:]
    methods = simpy.Process.__init__, simpy.Resource.__init__, simpy.Store.__base__.__init__
    return names, states, streams, methods, sys.modules["__main__"]


@pytest.mark.parametrize("error", [ValueError, KeyboardInterrupt])
def test_everything_is_restored_after_an_error(write, error):
    def failing(extra, scenario):
        cost(extra, scenario)
        raise error

    text = f"import random, sys; random.seed(1); sys.path.append('x'); raise {error.__name__}"
    script = rs.ScriptSimulator(write(text), [{}], {"y": "waits(random)"})
    before = snapshot()
    with pytest.raises(error):
        rs.FunctionSimulator(failing, seed_globals="split").simulate(1, rs.Scenario(1, 0))
    with pytest.raises((Exception, KeyboardInterrupt), match=r"raised ValueError|^$"):
        script.simulate({}, rs.Scenario(1, 0))
    assert snapshot() == before


def test_a_stand_in_that_outlives_the_replication_is_an_ordinary_generator():
    model = rs.FunctionSimulator(lambda *_: (random.Random(), np.random.rand), seed_globals="split")
    generator, rand = model.simulate(None, rs.Scenario(1, 0))
    generator.seed(4)
    np.random.seed(4)
    assert generator.gauss(0, 1) == random.Random(4).gauss(0, 1)
    assert rand() == np.random.RandomState(4).rand()


@pytest.mark.skipif(sys.platform != "linux", reason="Only there is a process forked.")
@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_draws_in_the_scripts_own_processes_are_refused(measure):
    text = """
        import multiprocessing, random
        def run(seed):
            random.seed(seed)
            return random.random()
        with multiprocessing.get_context("fork").Pool(1) as pool:
            values = pool.map(run, range(2))
    """
    with pytest.raises(Exception, match="processes that it starts itself"):
        measure(text, "mean(values)")


def test_entries_of_sys_modules_that_only_claim_to_be_modules_are_left_alone(measure):
    text = """
        import random, sys, types
        class Impostor:
            __slots__ = ()
            __class__ = types.ModuleType
            def __getattr__(self, name):
                raise RuntimeError(name)
        sys.modules["impostor"] = Impostor()
        y = random.random()
    """
    try:
        assert measure(text, "y") == measure(text, "y")
    finally:
        sys.modules.pop("impostor", None)


def test_an_unknown_way_of_seeding_is_refused():
    with pytest.raises(rs.InputError, match="True, False or 'split', not 'splat'"):
        rs.select(cost, [1, 2], seed_globals="splat", delta=1)


MAKERS = ["np.random.default_rng()", "np.random.default_rng(3)", "np.random.RandomState(3)"]


@pytest.mark.parametrize("maker", MAKERS)
def test_a_generator_of_its_own_does_not_blind_the_checks(maker, tmp_path):
    names = {"__name__": "__main__", "np": np, "seen": [], "best": 1}
    noise = f"x * {maker}.normal()"
    exec(f"def model(x, _):\n    return 5 * (x - best) ** 2 + {noise}", names)
    exec(f"def leaky(x, _):\n    seen.append(x + {noise})\n    return np.mean(seen)", names)
    settings = {"seed_globals": "split", "delta": 0.5, "seed": 1}
    assert not rs.select(names["leaky"], [1, 2, 3], max_simulations=3000, **settings).valid
    rs.select(names["model"], [1, 2, 3], checkpoint=tmp_path / "c", **settings)
    names["best"] = 3
    with pytest.raises(rs.CheckpointError, match="now gives"):
        rs.select(names["model"], [1, 2, 3], checkpoint=tmp_path / "c", **settings)
