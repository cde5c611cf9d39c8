"""Expressions, printed numbers and SimPy's resources."""

import numpy as np
import pytest

import simopt_rs as rs
from simopt_rs.core.samples.outputs import BadOutput


def test_expressions_see_the_scripts_variables(write):
    text = "import types\nxs = [1, 2, 6]\nmean = 0\nsum = 0\nm = types.SimpleNamespace(k=2)"
    outputs = {
        "a": "mean(xs) + mean",
        "b": "quantile(xs, 0.5) + a",
        "c": "sum(x * m.k for x in xs)",
    }
    simulator = rs.ScriptSimulator(write(text), [{}], outputs)
    assert simulator.replay(0, rs.Scenario(1, 0)) == {"a": 3, "b": 5, "c": 18}


def test_an_earlier_output_hides_the_scripts_variable(write):
    text = "waits = []\nfor wait in (1, 2, 9):\n    waits.append(wait)"
    simulator = rs.ScriptSimulator(write(text), [{}], {"wait": "mean(waits)", "cost": "2 * wait"})
    assert simulator.replay(0, rs.Scenario(1, 0)) == {"wait": 4, "cost": 8}


def test_the_scripts_own_function_comes_first(measure):
    assert measure("def mean(xs):\n    return 'own'", "mean([])") == "own"


def test_a_local_of_a_function_that_runs_twice_is_refused(measure):
    with pytest.raises(rs.InputError, match=r"no single 'total'.*run\.total"):
        measure("def run():\n    total = 1\nrun(), run()", "total")


@pytest.mark.parametrize(
    ("expression", "error", "message"),
    [
        ("mean(stay)", rs.InputError, "needs 'stay'.*Did you mean 'stays'"),
        ("mean(stays", rs.InputError, "not a Python expression"),
        ("mean(stays)", BadOutput, r"'mean\(stays\)', failed: ValueError: the list is empty"),
        ("quantile([1], 90)", BadOutput, "from 0 to 1"),
        ("mean([(0.5, 3), (1.5, 4)])", BadOutput, "would mix several columns"),
        ("p90(stays) + 1", rs.InputError, "p90, which is a statistic of all replications"),
        ("never", BadOutput, "ended without 'never'"),
        ("printed('mean wait')", BadOutput, "Did you mean 'Mean wait'"),
        ("waits(stays)", BadOutput, "a list is no SimPy resource"),
    ],
)
def test_an_expression_that_fails_says_why(measure, expression, error, message):
    with pytest.raises(error, match=message):
        measure("stays = []\nif stays:\n    never = 1\nprint('Mean wait: 3')", expression)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("text", "number"),
    [
        ("Cost: 12", 12),
        ("Cost = -$1,234.50 a week.", -1234.5),
        ("Cost is 1.5e-3.", 0.0015),
        ("Cost np.float64(3.25)", 3.25),
        ("Cost (M2): .5, 7", 0.5),
        ("Cost:\n  8.5", 8.5),
        ("Cost 1\nCost 2\nCost report", 2),
        ("Cost \x1b[31m45%\x1b[0m", 45),
        ("Cost...3.5", 3.5),
        ("Cost - 4.5", 4.5),
        ("Cost 1,2345", 1),
    ],
)
def test_printed_is_the_number_after_the_text(measure, text, number):
    assert measure(f"print({text!r})", "printed('Cost')") == number


@pytest.mark.slow
@pytest.mark.parametrize(
    ("line", "is_doubtful"),
    [
        ("Wait with 3 tills: 2.5", True),
        ("Wait (95% level) = 2.5", True),
        ("Wait over 10 runs is 2.5 minutes", True),
        ("Wait: 0:05:30", True),
        ("Wait: 2,5", True),
        ("Wait: 2.5 Longest: 9", False),
        ("Wait is 2.5, longest: 9", False),
        ("Wait was 2.5 minutes over 10 runs", False),
        ("Wait: 1,234.5", False),
    ],
)
def test_a_printed_number_that_may_be_the_wrong_one_is_pointed_out(write, line, is_doubtful):
    simulator = rs.ScriptSimulator(write(f"print({line!r})"), [{}], {"y": "printed('Wait')"})
    scenario = rs.Scenario(1, 0)
    simulator.simulate({}, scenario)
    assert any("Several numbers" in str(each) for each in scenario._remarks) == is_doubtful


def test_the_heading_of_a_column_has_no_number(measure):
    with pytest.raises(BadOutput, match="no number after 'wait'"):
        measure("print('   cost  wait'); print('0   1.5   7.5')", "printed('wait')")


def test_a_printed_nan_is_not_skipped_for_a_later_number(measure):
    assert np.isnan(measure("print('Cost: nan after 5 runs')", "printed('Cost')"))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("shown", "weight", "delta", "is_coarse"),
    [
        ("f'{y:.1f}'", 1, 0.05, True),
        ("f'{y:.1f}'", 1, 0.5, False),
        ("round(y, 2)", 1, 0.05, False),
        ("round(y, 2)", 100, 0.5, True),
        ("f'{y:.0f}'", 1, 0.5, True),
        ("count", 1, 0.5, False),
        ("y", 1, 0.01, False),
    ],
)
def test_coarse_rounding_is_pointed_out(write, shown, weight, delta, is_coarse):
    text = f"""
        import random
        N = 1
        y = N + random.random()
        count = N + random.randint(1, 3)
        print("Cost", {shown})
    """
    outputs = {"cost": f"{weight} * printed('Cost')"}
    result = rs.select(
        rs.ScriptSimulator(write(text), rs.grid(N=[1, 9]), outputs), delta=delta, seed=1
    )
    assert any("too coarse" in each for each in result.warnings) == is_coarse


DESK = """
    import simpy
    def visit(env, desk, arrival, service, patience=99):
        yield env.timeout(arrival)
        with desk.request() as turn:
            if turn in (yield turn | env.timeout(patience)):
                yield env.timeout(service)
    class Office:
        def __init__(self):
            env = simpy.Environment()
            self.desk = simpy.KIND(env, 1)
            for times in [(0, 4), (1, 2), (2, 9, 1), (5, 1)]:
                env.process(visit(env, self.desk, *times))
            env.run(until=10)
    office = Office()
"""


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["Resource", "PriorityResource", "PreemptiveResource"])
def test_a_resource_is_measured_as_by_hand(measure, kind):
    text = DESK.replace("KIND", kind)
    expression = "waits({0}), utilisation({0}), queue_length({0})"
    for name in ("desk", "office.desk", "'desk'"):
        assert measure(text, expression.format(name)) == ([0, 3, 1], 0.7, 0.5)
    assert measure(text, expression.format("desk"), warmup=2) == ([1], 5 / 8, 4 / 8)
    assert measure(text, "waits(desk, warmup=1)", warmup=2) == [3, 1]
    with pytest.raises(BadOutput, match="ended within the warm-up time of 20"):
        measure(text, "utilisation(desk)", warmup=20)


def test_resources_of_one_name_are_pooled_over_the_scripts_runs(measure):
    text = DESK.replace("KIND", "Resource") + "    Office()"
    assert measure(text, "waits(desk), utilisation(desk)") == ([0, 3, 1] * 2, 0.7)


def test_a_pre_empted_user_and_a_store_are_measured(measure):
    text = """
        import simpy
        env = simpy.Environment()
        crew, shelf = simpy.PreemptiveResource(env), simpy.Store(env)
        def job(start, priority):
            yield env.timeout(start)
            with crew.request(priority) as turn:
                yield turn
                try:
                    yield env.timeout(3)
                    yield shelf.put(1)
                except simpy.Interrupt:
                    pass
        env.process(job(0, 5)), env.process(job(1, 0)), shelf.get()
        env.run(until=8)
    """
    assert measure(text, "waits(crew), utilisation(crew), waits(shelf)") == ([0, 0], 0.5, [4])


def test_resources_that_are_made_on_one_line_keep_their_names(measure):
    text = """
        import simpy
        env = simpy.Environment()
        busy, idle = simpy.Resource(env), simpy.Resource(env)
        busy.request()
        env.run(1)
    """
    assert measure(text, "utilisation('busy'), utilisation('idle')") == (1, 0)


def test_a_changed_capacity_has_no_utilisation(measure):
    text = DESK.replace("KIND", "Resource") + "    office.desk._capacity = 2"
    with pytest.raises(BadOutput, match="changes the capacity"):
        measure(text, "utilisation(desk)")


@pytest.mark.slow
def test_a_queue_agrees_with_its_closed_form(write):
    text = """
        import random, simpy
        env = simpy.Environment()
        server = simpy.Resource(env)
        def customer():
            with server.request() as turn:
                yield turn
                yield env.timeout(random.expovariate(2))
        def door():
            while True:
                yield env.timeout(random.expovariate(1))
                env.process(customer())
        env.process(door())
        env.run(until=520)
    """
    outputs = {"w": "mean(waits(server))", "u": "utilisation(server)", "q": "queue_length(server)"}
    simulator = rs.ScriptSimulator(write(text), [{}], outputs, warmup=20)
    values = np.array([list(simulator.replay(0, rs.Scenario(1, k)).values()) for k in range(25)])
    # In M/M/1 at a load of one half, all three are 0.5.
    assert (abs(values.mean(axis=0) - 0.5) < 4 * values.std(axis=0, ddof=1) / 5).all()
