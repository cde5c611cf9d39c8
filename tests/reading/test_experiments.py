"""A long table's factors, ids, steps and outputs are worked out, or the reader asks."""

import numpy as np
import pytest

import simopt_rs as rs
from tests.reading import experiments
from tests.reading.experiments import of_records


def noise():
    rng = np.random.default_rng(0)
    return lambda mean=5: round(rng.normal(mean), 3)


def by_factors(result):
    rows = zip(result.factors, result.samples, strict=True)
    return {frozenset(factors.items()): row.tolist() for factors, row in rows}


@pytest.mark.slow
@pytest.mark.parametrize("write", experiments.ROW_PER_RUN + experiments.ROW_PER_STEP)
def test_random_experiments_read_back(read, write):
    for seed in range(15):
        experiment = experiments.draw(rng := np.random.default_rng(seed))
        found = read(write(experiment, rng), objective="y")
        assert by_factors(found) == experiment.expected(), seed
        assert not any("pooled" in warning for warning in found.warnings)


@pytest.mark.parametrize("write", experiments.ROW_PER_STEP)
def test_the_mean_of_the_steps(read, write):
    for seed in range(100, 104):
        experiment = experiments.draw(rng := np.random.default_rng(seed))
        found = by_factors(read(write(experiment, rng), objective="y", steps="mean"))
        expected = experiment.expected(np.mean)
        assert found == {key: pytest.approx(values) for key, values in expected.items()}


def grid(**columns):
    """Two by two designs with three replications; a column is a function of these three."""
    y = noise()
    return [
        {name: column(a, b, k) for name, column in columns.items()} | {"y": y()}
        for a in (1, 2)
        for b in (10, 20)
        for k in range(3)
    ]


FACTORS = {"a": lambda a, b, k: a, "b": lambda a, b, k: b}
IDS = {
    "rep": lambda a, b, k: k,
    "run": lambda a, b, k: 6 * a + b // 10 * 3 + k,
    "seed": lambda a, b, k: 7919 * k + 5,
    "random_state": lambda a, b, k: 7919 * k + 5,
    "own seed": lambda a, b, k: 1009 * a + 37 * b + 7919 * k,
    "base seed": lambda a, b, k: 1000 * a + b,
}


@pytest.mark.parametrize(
    ("ids", "independent"),
    [
        (["rep"], False),
        (["run"], True),
        (["own seed"], True),
        (["run", "seed"], False),
        (["run", "random_state"], False),
        (["run", "rep"], False),
        (["base seed", "run"], True),
    ],
)
def test_ids_that_no_designs_share_mean_independent_runs(read, ids, independent):
    found = read(of_records(grid(**{name: IDS[name] for name in ids}, **FACTORS)))
    assert found.labels == ("a=1, b=10", "a=1, b=20", "a=2, b=10", "a=2, b=20")
    assert found.procedure.independent == independent


def test_constants_and_what_follows_from_the_factors_stay_out_of_the_labels(read):
    more = {"size": lambda *_: 7, "wages": lambda a, b, k: 100 * a + b}
    found = read(of_records(grid(rep=IDS["rep"], **more, **FACTORS)), objective="y")
    assert found.factors[1] == {"a": 1, "b": 20}
    assert found.outputs["wages"].means.tolist() == [110, 120, 210, 220]


def test_a_column_that_names_the_design_is_its_label(read):
    records = grid(rep=IDS["rep"], scenario=lambda a, b, k: a + b, **FACTORS)
    assert read(of_records(records), objective="y").labels == ("11", "21", "12", "22")


def test_a_sampled_design_is_labelled_with_all_its_factors(read):
    y, points = noise(), [(0.1, 7), (0.4, 2), (0.6, 9), (0.9, 4)]
    records = [{"rep": k, "a": a, "b": b, "y": y()} for a, b in points for k in range(3)]
    assert read(of_records(records)).labels[0] == "a=0.1, b=7"


def test_a_factor_can_be_the_objective_under_a_constraint(read):
    records = grid(run=IDS["run"], **FACTORS)
    found = read(of_records(records), objective="a", constraints=[rs.AtMost("y", 9)])
    assert found.samples.means.tolist() == [1, 1, 2, 2]


@pytest.mark.parametrize(("ids", "count"), [("run", 6), ("rep", 3)])
def test_naming_some_of_the_factors_warns_of_pooling(read, ids, count):
    """Runs on one scenario are not independent, so they must not count twice."""
    records = grid(**{ids: IDS[ids]}, **FACTORS)
    found = read(of_records(records), alternative="a")
    assert found.counts.tolist() == [count, count]
    assert found.samples.means[0] == pytest.approx(np.mean([r["y"] for r in records[:6]]))
    assert "4 designs are being pooled into 2" in found.warnings[0]
    assert "'b'" in found.warnings[0]


def test_a_possible_factor_is_not_passed_over_in_silence(read):
    y, hosts = noise(), "aabababaabab"
    records = [{"design": d, "host": host, "y": y()} for d in "AB" for host in hosts]
    assert "'host'" in read(of_records(records), independent=True).warnings[0]


def log(heading, values=range(1, 41), **more):
    y = noise()
    return [
        {"rep": k, "servers": servers, **more, heading: value, "y": y()}
        for k in range(3)
        for servers in (2, 3)
        for value in values
    ]


@pytest.mark.parametrize(
    "records",
    [log("customer"), log("patient_id"), log("id"), log("k"), log("day", range(1, 8))],
    ids=lambda records: list(records[0])[2],
)
def test_rows_within_a_run_never_count_as_replications(read, records):
    with pytest.raises(rs.InputError, match="--steps"):
        read(of_records(records), objective="y")
    found = read(of_records(records), objective="y", steps="mean")
    own = [[r["y"] for r in records if (r["servers"], r["rep"]) == (3, k)] for k in range(3)]
    assert found.samples["3"] == pytest.approx(np.mean(own, axis=1))


def test_an_event_log_needs_a_choice_and_its_mean_gets_a_warning(read):
    rng, y = np.random.default_rng(1), noise()
    records = [
        {"run": k, "servers": servers, "time": time, "y": y()}
        for servers in (2, 3)
        for k in range(3)
        for time in np.cumsum(rng.random(20))
    ]
    with pytest.raises(rs.InputError, match="--steps mean"):
        read(of_records(records), objective="y")
    assert "irregular" in read(of_records(records), objective="y", steps="mean").warnings[0]
    last = read(of_records(records), objective="y", steps="last").samples["2"]
    assert last.tolist() == [records[k]["y"] for k in (19, 39, 59)]


def test_it_says_that_steps_became_runs(read):
    said = " ".join(read(of_records(log("tick", range(5)))).reading)
    assert "The 30 rows are 6 runs" in said
    assert "last step (4)" in said


def test_an_output_called_time_is_no_step(read):
    time = noise()
    records = grid(rep=IDS["rep"], **FACTORS, time=lambda *_: time(9))
    assert read(of_records(records), objective="y").counts.tolist() == [3] * 4


Y = noise()
NOT_WIDE = {
    "a time series": [{"step": k, "A": Y(), "B": Y()} for k in range(20)],
    "the outputs of one design": [{"rep": k, "wait": Y(), "queue_length": Y()} for k in range(9)],
    "outputs of unlike size": [{"rep": k, "foo": Y(), "bar": Y(900)} for k in range(9)],
    "a sweep without replications": [{"tills": k, "y": Y()} for k in range(2, 9)],
    "a sweep from 1": [{"tills": k, "y": Y()} for k in range(1, 12)],
    "a grid without replications": [{"a": a, "b": b, "y": Y()} for a in (2, 4) for b in (7, 8, 9)],
    "scenarios": [{"Scenario": f"S{k}", "Tills": 5 - k, "AvgWait": Y()} for k in range(3)],
}


@pytest.mark.parametrize("kind", NOT_WIDE)
def test_what_only_has_the_shape_of_a_wide_table_is_refused(read, kind):
    with pytest.raises(rs.InputError, match="not read as a column per alternative") as refusal:
        read(of_records(NOT_WIDE[kind]))
    assert "seems to be" in str(refusal.value)
    assert read(of_records(NOT_WIDE[kind]), layout="wide").labels[-1] == [*NOT_WIDE[kind][0]][-1]


@pytest.mark.parametrize(
    "headings", [("Low cost", "High speed"), ("wait A", "wait B"), ("FIFO", "Shortest queue")]
)
def test_designs_may_be_named_after_measures(read, headings):
    y = noise()
    assert read(of_records([{name: y() for name in headings} for _ in range(6)])).labels == headings


@pytest.mark.parametrize(
    "content",
    [
        "Scenario,Average,Half Width,Min,Max\nBase,5.1,.3,4,6\nFast,4.1,.2,3,5\nBig,4.4,.2,3,5\n",
        "design,wait,cost\na,1.5,20\nb,2.5,10\nc,3,4\n",
        "servers,mean,sd\n2,5.1,0.3\n4,4.2,0.2\n3,4.4,0.4\n",
        "Scenario,Data Item,Average,Half Width\nA,Wait,5.1,.3\nA,WIP,2,.1\nB,Wait,4,.2\nB,WIP,3,.4",
    ],
)
def test_a_file_of_means_says_so(read, content):
    with pytest.raises(rs.InputError, match="only means"):
        read(content)


@pytest.mark.parametrize(
    ("records", "fix"),
    [
        (grid(**FACTORS), {"independent": True}),
        (grid(a=lambda a, b, k: a + b, k=IDS["rep"]), {"replication": "k"}),
        (grid(**FACTORS, z=lambda a, b, k: k * k * a), {"independent": True, "objective": "y"}),
    ],
)
def test_a_refusal_offers_arguments_that_work(read, records, fix):
    with pytest.raises(rs.InputError) as refusal:
        read(of_records(records))
    assert refusal.value.offers[0].arguments == fix
    assert ", ".join(f"{k}={x!r}" for k, x in fix.items()) in str(refusal.value)
    assert read(of_records(records), **fix).counts.tolist() == [3] * 4


def test_further_runs_of_a_numbered_experiment_get_numbers_of_their_own(read, tmp_path):
    first = of_records(grid(run=IDS["run"], **FACTORS))
    found = read(first)
    ids = [each for runs in found.next_runs for each in runs.replications]
    assert sorted(ids) == list(range(21, 21 + len(ids)))
    found.next_runs_to_csv(tmp_path / "next.csv")
    filled = (tmp_path / "next.csv").read_text("utf-8-sig").replace(",\n", ",5\n")
    both = read({"first.csv": first, "next.csv": filled})
    assert (both.simulations, both.factors) == (12 + len(ids), found.factors)


def test_an_id_that_was_not_chosen_is_still_no_factor(read):
    records = grid(run=IDS["run"], seed=IDS["seed"], a=lambda a, b, k: a + b)
    found = read(of_records(records), replication="run")
    assert (found.labels, found.procedure.independent) == (("11", "21", "12", "22"), True)


def test_customers_need_a_choice_even_if_the_objective_is_not_named(read):
    with pytest.raises(rs.InputError, match="--steps mean"):
        read(of_records(log("customer", hall=50)))
