"""A table is answered under the one reading that looks like an experiment, or else refused."""

import itertools
import pickle

import numpy as np
import pytest

import simopt_rs as rs
from tests.reading import awkward
from tests.reading.experiments import as_text

ALGORITHMS, DATA_SETS = ["GA", "SA", "TS"], ["adult", "digits", "iris", "wine"]


def crossed(header, *levels):
    """A table with each combination of the levels, and its results as an array in that shape."""
    results = np.random.default_rng(0).normal(5, size=list(map(len, levels))).round(3)
    rows = zip(itertools.product(*levels), results.ravel().tolist(), strict=True)
    return as_text([header.split(","), *([*key, y] for key, y in rows)]), results


def refusal(read, content, **hints):
    with pytest.raises(rs.InputError) as caught:
        read(content, **hints)
    return caught.value


def offered(read, content, **hints):
    return [offer.arguments for offer in refusal(read, content, **hints).offers]


def outcome_of(read, seed):
    case = awkward.draw(seed)
    return awkward.outcome(case, lambda name, text, **hints: read({name: text}, **hints))


def test_no_random_experiment_is_misread(read):
    outcomes = [outcome_of(read, seed) for seed in range(700, 725)]
    assert awkward.MISREAD not in outcomes
    assert awkward.AT_ONCE in outcomes


@pytest.mark.slow
@pytest.mark.parametrize("seeds", [range(100), range(100, 700)], ids=str)
def test_a_random_experiment_gets_its_true_reading_or_a_refusal(read, seeds):
    answered = offers = 0
    for seed in seeds:
        outcome = outcome_of(read, seed)
        assert outcome != awkward.MISREAD, seed
        answered += outcome == awkward.AT_ONCE
        offers += outcome in (awkward.FIRST_OFFER, awkward.LATER_OFFER)
    # Refusing everything would pass too.
    assert answered > 0.55 * len(seeds)
    assert answered + offers > 0.95 * len(seeds)


@pytest.mark.slow
def test_small_counts_seldom_pass_for_factors(read):
    warned = 0
    for seed in range(150):
        content, arguments, counts = awkward.with_small_counts(seed)
        found = read(content, **arguments)
        assert found.counts.tolist() == counts, seed
        warned += any("pooled" in warning for warning in found.warnings)
    assert warned < 3


def test_a_factor_that_the_user_left_out_gets_the_warning(read):
    for seed in range(20):
        content, arguments, _ = awkward.with_unnamed_factor(seed)
        assert any("pooled" in warning for warning in read(content, **arguments).warnings), seed


def test_two_readings_are_refused_with_a_line_and_arguments_for_each(read):
    content, results = crossed("algorithm,dataset,seed,acc", ALGORITHMS, DATA_SETS, range(5))
    error = refusal(read, content)
    first, second = error.offers
    assert first.summary == "3 designs (GA; SA; …) × 4 paired replications, objective 'acc'"
    assert second.summary.startswith("12 designs (by algorithm and dataset) × 5 ")
    assert str(error).index(first.summary) < str(error).index(second.summary)
    assert str(pickle.loads(pickle.dumps(error))) == str(error)
    for arguments in (first.arguments, {"alternative": "algorithm"}):
        assert np.array([*read(content, **arguments).samples]) == pytest.approx(results.mean(2))
    assert read(content, **second.arguments).samples == rs.Samples(
        results.reshape(12, 5),
        [f"algorithm={a}, dataset={d}" for a in ALGORITHMS for d in DATA_SETS],
    )


@pytest.mark.parametrize("heading", ["dataset", "instance_id", "Question", "problem name"])
def test_instances_pair_the_runs_wide_or_long(read, heading):
    content, results = crossed(f"solver,{heading},gap", ALGORITHMS, DATA_SETS)
    header, *rows = content.splitlines()
    long = "\n".join([header, *np.random.default_rng(1).permutation(rows)])
    wide = as_text([[heading, *ALGORITHMS], *zip(DATA_SETS, *results.tolist(), strict=True)])
    expected = rs.analyze(dict(zip(ALGORITHMS, results, strict=True)))
    for found in (read(long), read(wide)):
        assert (found.selected, found.confidence) == (
            expected.selected,
            pytest.approx(expected.confidence),
        )


def test_questions_that_each_data_set_numbers_from_one(read):
    content, results = crossed("model,dataset,question,score", ALGORITHMS, "ab", range(1, 6))
    assert np.array([*read(content).samples]) == pytest.approx(results.reshape(3, 10))


def test_a_column_without_a_telling_heading_pairs_only_named_alternatives(read):
    content, results = crossed("rule,city,wait", ALGORITHMS, ["Oslo", "Rome", "Ulm"])
    assert offered(read, content) == [{"replication": "city"}]
    assert read(content, alternative="rule").samples == rs.Samples(results, ALGORITHMS)


def test_several_columns_can_name_the_replication(read):
    content, results = crossed("model,repeat,fold,score", ALGORITHMS, range(3), range(4))
    both, outer, *_ = offered(read, content)
    assert read(content, **both).samples == rs.Samples(results.reshape(3, 12), ALGORITHMS)
    assert np.array([*read(content, **outer).samples]) == pytest.approx(results.mean(2))


def test_the_episodes_of_a_seed_are_no_designs(read):
    content, results = crossed("agent,seed,episode,reward", ALGORITHMS, range(3), range(6))
    assert offered(read, content) == [{"steps": "mean"}, {"steps": "last"}]
    assert read(content, steps="last").samples == rs.Samples(results[..., -1], ALGORITHMS)


def test_the_size_and_optimum_of_an_instance_are_no_algorithms(read):
    rows = [[name, 20 + k, 90 * k, 90 * k + 5.5, 91 * k + 3.25] for k, name in enumerate(DATA_SETS)]
    content = as_text([["instance", "n", "BKS", "GA", "SA"], *rows])
    likeliest, _ = offered(read, content)
    assert read(content, **likeliest).labels == ("GA", "SA")


def test_settings_and_replication_in_one_cell(read):
    names = [f"lr={lr}, seed={seed}" for lr in (0.1, 0.5) for seed in range(3)]
    content, results = crossed("job,loss", names)
    assert read(content).samples == rs.Samples(results.reshape(2, 3), ["0.1", "0.5"])


def test_true_and_false_can_be_the_only_results(read):
    rows = [[a, f"Why {q}?", q % k == 0] for a, k in (("a", 2), ("b", 3)) for q in range(6)]
    found = read(as_text([["model", "question", "correct"], *rows]))
    assert found.means == pytest.approx([1 / 2, 1 / 3])


def test_a_counter_is_never_the_objective(read):
    rows = [[a, k, int(k % m == 0)] for a, m in (("a", 2), ("b", 5)) for k in range(10)]
    content = as_text([["solver", "ExecutionId", "failed"], *rows])
    assert offered(read, content, objective="ExecutionId") == [{"objective": "failed"}]
    unheaded = content.replace("ExecutionId", "n")
    assert offered(read, unheaded) == [{"replication": "n"}]
    assert read(unheaded, replication="n").means == pytest.approx([0.5, 0.2])


@pytest.mark.parametrize(
    "content",
    [
        "A,B,C\n1.5,2.5,2\n",
        "design,seed,y\na,42,1.5\nb,42,2.5\nc,42,2\n",
        "model,precision,recall,f1\na,.5,.6,.55\nb,.7,.6,.65\nc,.4,.8,.53\n",
        crossed("lr,batch,loss", [0.1, 0.01, 0.001], [16, 32, 64])[0],
    ],
)
def test_one_run_of_each_design_is_refused_and_nothing_is_offered(read, content):
    error = refusal(read, content)
    assert "single run" in str(error)
    assert not error.offers


def test_a_first_round_of_runs_is_read_once_the_factors_are_named(read):
    found = read("design,rep,y\na,1,1.5\nb,1,2.5\n", alternative="design")
    assert [runs.replications[0] for runs in found.next_runs] == [2, 2]


@pytest.mark.parametrize("names", [["accuracy", "loss"], ["foo", "bar"]])
def test_unlike_quantities_under_one_heading_are_outputs(read, names):
    rows = [
        [a, name, k, size * (1 + (k + len(a)) / 10)]
        for a in ("a", "bb")
        for name, size in zip(names, (0.5, 90), strict=True)
        for k in range(3)
    ]
    content = as_text([["algo", "kind", "run", "value"], *rows])
    assert sorted(each["objective"] for each in offered(read, content)[:2]) == sorted(names)
    assert read(content, objective=names[1]).samples["bb"] == pytest.approx([108, 117, 126])


def test_the_indicators_of_one_algorithm_are_no_designs(read):
    content, _ = crossed("IndicatorName,run,IndicatorValue", ["EPS", "SPREAD"], range(4))
    assert not offered(read, content)


@pytest.mark.parametrize("heading", ["environment", "task", "input"])
def test_two_environments_are_settings_unless_methods_are_compared_on_them(read, heading):
    content, results = crossed(f"tills,{heading},rep,y", [2, 4], ["urban", "rural"], range(4))
    assert np.array([*read(content).samples]) == pytest.approx(results.reshape(4, 4))
    assert offered(read, content.replace("tills", "solver"))[0] == {"replication": heading}


@pytest.mark.parametrize("heading", ["duration", "note", "status"])
@pytest.mark.parametrize("paired", [True, False])
def test_a_factor_may_be_headed_like_a_remark(read, heading, paired):
    content, results = crossed(f"rule,{heading},rep,y", "ab", ["short", "long"], range(5))
    if not paired:
        content = as_text([line.split(",")[k] for k in (0, 1, 3)] for line in content.splitlines())
    found = read(content, independent=not paired)
    assert np.array([*found.samples]) == pytest.approx(results.reshape(4, 5))


def test_a_note_is_a_factor_only_where_the_seeds_start_again_with_it(read):
    settings = [["sweep", 0.1], ["sweep", 0.5], ["sweep", 0.9], ["new code", 0.5]]
    rows = [[*each, k, k + d / 8] for d, each in enumerate(settings) for k in range(3)]
    found = read(as_text([["note", "lr", "seed", "loss"], *rows]))
    assert found.labels[-1] == "note=new code, lr=0.5"
    for row in rows[-3:]:
        row[1] = 2.5
    assert read(as_text([["note", "lr", "seed", "loss"], *rows])).labels[-1] == "2.5"


def test_alternatives_called_by_letters_are_no_sizes(read):
    rows = [[name, 20 + k, 23 - k, 31 + 2 * k] for k, name in enumerate(DATA_SETS)]
    assert read(as_text([["instance", "S", "M", "L"], *rows])).labels == ("S", "M", "L")


@pytest.mark.parametrize(("heading", "rows"), [("day", 3), ("test", 9)])
def test_a_counter_is_no_alternative_of_a_table_said_to_be_wide(read, heading, rows):
    content = as_text([[heading, "A", "B"], *([k + 1, 9.5 + k % 3, 8.25] for k in range(rows))])
    assert read(content, layout="wide").labels == ("A", "B")


def test_an_output_may_be_called_runs(read):
    content, results = crossed("team,game no,runs", "ab", range(1, 5))
    assert read(content).samples == rs.Samples(results, ["a", "b"])


def test_the_likeliest_replication_is_offered_first(read):
    content, _ = crossed("config_id,round,y", ["c1", "c2", "c3"], range(6))
    assert offered(read, content)[0] == {"replication": "round"}


def test_a_word_that_falls_unevenly_is_offered_as_a_factor_last(read):
    hosts = "xyxxyxxxyxyxxyxyxxxy"
    rows = [[k, "ab"[k // 10], f"node {host}", 5 + k * 7 % 11 / 4] for k, host in enumerate(hosts)]
    first, second = offered(read, as_text([["run", "rule", "host", "y"], *rows]))
    assert (first, second) == ({"alternative": ["rule"]}, {"alternative": ["rule", "host"]})
