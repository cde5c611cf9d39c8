import csv

import numpy as np
import pandas as pd
import polars as pl
import pytest
from scipy import stats

import simopt_rs as rs
from tests.helpers import noisy

DATA = {"a": [1.5, 2.5, 2.0, 3.5], "b": [2.0, 3.5, 2.5]}
LONG = [{"design": k, "rep": n, "y": y} for k in DATA for n, y in enumerate(DATA[k])]
WIDE = pd.DataFrame({name: pd.Series(values) for name, values in DATA.items()})


@pytest.mark.parametrize(
    "data",
    [
        DATA,
        LONG,
        WIDE,
        WIDE.astype("Float64").rename_axis("seed"),
        pd.concat([WIDE, WIDE.mean().to_frame("mean").T]),
        WIDE.to_numpy(),
        list(DATA.values()),
        pd.DataFrame(LONG),
        pd.DataFrame(LONG).set_index(["design", "rep"]),
        pl.DataFrame(LONG),
        pl.DataFrame({"a": DATA["a"], "b": [*DATA["b"], None]}),
        rs.Samples(DATA.values()),
    ],
)
def test_kinds_of_data(data):
    assert [row.tolist() for row in rs.analyze(data).samples] == list(DATA.values())


def test_an_array_that_could_lie_either_way_must_say_which():
    table = np.arange(10.0).reshape(2, 5) ** 2
    with pytest.raises(rs.InputError, match="layout='rows'"):
        rs.analyze(table)
    assert rs.analyze(table, layout="rows").counts.tolist() == [5, 5]


@pytest.mark.parametrize(
    "data", [3, None, {}, [], {"a": 1}, {"a": [[1]]}, np.zeros((3, 3, 3)), [1, 2]]
)
def test_what_is_no_table_is_refused(data):
    with pytest.raises(rs.InputError):
        rs.analyze(data)


def test_confidence_is_that_of_the_textbook_tests():
    a, b = np.random.default_rng(0).normal([[0], [0.5]], size=(2, 20))
    paired, apart = rs.analyze({"a": a, "b": b}), rs.analyze({"a": a, "b": b}, independent=True)
    assert paired.confidence == pytest.approx(1 - stats.ttest_rel(a, b).pvalue / 2)
    assert apart.confidence == pytest.approx(stats.t.cdf(abs(stats.ttest_ind(a, b).statistic), 19))


@pytest.mark.parametrize("guarantee", ["bayesian", "frequentist"])
def test_filling_in_the_next_runs_leads_to_the_answer(tmp_path, guarantee):
    def value(label, replication):
        return noisy(float(label), rs.Scenario(3, int(replication)))

    files = [tmp_path / "first.csv"]
    first = {label: [value(label, k) for k in range(1, 6)] for label in ("0.4", "0", "3")}
    pd.DataFrame(first, index=pd.RangeIndex(1, 6, name="rep")).to_csv(files[0])
    while (result := rs.analyze(files, delta=0.1, guarantee=guarantee)).next_runs:
        for label, replications in result.next_runs:
            assert replications[0] == len(result.samples[label]) + 1
        files.append(tmp_path / f"next {len(files)}.csv")
        result.next_runs_to_csv(files[-1])
        assert rs.analyze(files).simulations == result.simulations  # Blanks are not data.
        header, *rows = csv.reader(files[-1].read_text(encoding="utf-8-sig").splitlines())
        with files[-1].open("w", newline="") as file:
            csv.writer(file).writerows([header, *([a, k, value(a, k)] for a, k, _ in rows)])
    assert (result.selected, result.converged) == (("0",), True)
    assert 2 <= len(files) <= 15


def test_too_few_replications_ask_for_more():
    result = rs.analyze({"a": [1.0], "b": [2.0, 3.0]})
    assert result.selected == ()
    assert result.next_runs[0].replications[:2] == (2, 3)


def test_sorting_the_rows_does_not_sway_the_frequentist_confidence():
    a, b = np.random.default_rng(0).normal([[0], [0.1]], [[1], [0.3]], (2, 60))
    order, settings = np.argsort(a), {"delta": 0.2, "guarantee": "frequentist"}
    for ids in ({}, {"seed": np.arange(60) * 7919}, {"rep": np.arange(60)}):
        data = {**ids, "a": a, "b": b}
        resorted = rs.analyze({name: column[order] for name, column in data.items()}, **settings)
        assert resorted.confidence == pytest.approx(rs.analyze(data, **settings).confidence)


def shop(tills, scenario):
    demand = scenario.rng("demand").normal(10)
    wait = demand / tills + scenario.rng(f"till {tills}").normal() ** 2
    return {
        "Wait": wait,
        "wages": 2.0 * tills,
        "demand": demand,
        "rare": wait if wait > 9 else None,
    }


QUESTIONS = [
    {"objective": {"wages": 1, "Wait": 2}, "delta": 0.5, "controls": {"demand": 10}},
    {"objectives": [rs.Minimize("Wait", delta=0.5), rs.Minimize("wages")], "exact": ["wages"]},
]


@pytest.mark.parametrize("question", QUESTIONS)
def test_exported_samples_reproduce_a_result(tmp_path, question):
    ran = rs.select(shop, [1, 2, 3], **question, seed=1)
    ran.samples_to_csv(tmp_path / "s.csv")
    (tmp_path / "s.json").write_text(ran.to_json(samples=True), encoding="utf-8")
    delta = question.get("delta", 0.0)
    for found in (
        rs.analyze(ran, delta=delta),
        rs.analyze(tmp_path / "s.json", delta=delta),
        rs.analyze(tmp_path / "s.csv", **question),
    ):
        assert (found.indices, found.confidence) == (ran.indices, pytest.approx(ran.confidence))
        assert found.means == pytest.approx(ran.means)


def test_outputs_are_found_however_their_headings_are_spelled():
    rows = [{"design": k, "rep": n, **shop(k, rs.Scenario(0, n))} for k in (1, 2) for n in range(9)]
    found = rs.analyze(
        rows,
        objective={"WAGES": 1, "wait": 2},
        bounds={"wait": (0, 99)},
        exact=["Wages"],
        controls={"Demand": 10},
    )
    assert found.objective == "wages + 2·Wait"
    with pytest.raises(rs.InputError, match="bounds are 0 to 1"):
        rs.analyze(rows, objective="wait", bounds={"wait": (0, 1)})


def test_a_sure_answer_asks_for_the_runs_that_rule_out_a_rare_scenario():
    a, b = np.random.default_rng(0).normal([[0], [9]], size=(2, 10))
    assert not rs.analyze({"a": a, "b": b}).next_runs
    assert len(rs.analyze({"a": a, "b": b}, rare=0.01).next_runs[0].replications) > 100


@pytest.mark.slow
@pytest.mark.parametrize("independent", [False, True])
def test_the_steps_of_one_run_do_not_pass_for_replications(independent):
    def warned(table):
        found = rs.analyze(rs.Samples(table), delta=0.1, independent=independent)
        return "resembles the one before" in " ".join(found.warnings)

    rng = np.random.default_rng(0)
    tables = rng.exponential(size=(200, 1, 40)) + rng.normal(0, 0.3, (200, 3, 40))
    assert sum(map(warned, tables)) <= 2
    assert all(warned(table.cumsum(axis=1)) for table in tables[:10])
    assert warned(np.sort(tables[0]))
