"""Nothing vanishes: only summaries are left out unasked, and the answer opens with what was."""

import json

import numpy as np
import pytest
from scipy import stats

import simopt_rs as rs
from tests.reading.experiments import as_text

RESULTS = np.array([[4.25, 5.5, 6.75, 3.5], [7.5, 6.25, 9.0, 8.75]])
INSTANCES = [["instance", "A", "B"], *zip("pqrs", *RESULTS.tolist(), strict=True)]


@pytest.mark.parametrize("name", ["max", "Mean", "Total", "n", "net_max_s1", "min stock"])
def test_a_name_does_not_make_a_summary(read, name):
    long = [["design", "rep", "y"], *(["a", k, y] for k, y in enumerate(RESULTS[0])), [name, 0, 1]]
    by_design = [["pooling", "Run 1", "Run 2"], ["a", 2.5, 3.5], ["b", 4.5, 1.5], [name, 1.25, 9.5]]
    for rows, counts in (
        (long, [4, 1]),
        (by_design, [2, 2, 2]),
        ([*INSTANCES, [name, 1, 2]], [5, 5]),
    ):
        found = read(as_text(rows))
        assert (found.counts.tolist(), found.left_out) == (counts, ())


def test_an_average_that_is_none_counts_with_a_warning(read):
    assert "Row 6" in read(as_text([*INSTANCES, ["Average", 1, 2]])).warnings[0]


@pytest.mark.parametrize(
    ("caption", "values"),
    [
        ("Average", RESULTS.mean(1).round(1)),
        ("Grand total", RESULTS.sum(1)),
        ("Max", RESULTS.max(1)),
        ("Std. dev.", RESULTS.std(1, ddof=1).round(2)),
        ("95% CI", (stats.sem(RESULTS, 1) * stats.t.ppf(0.975, 3)).round(3)),
    ],
)
def test_values_make_a_summary(read, caption, values):
    found = read(as_text([*INSTANCES, [caption, *values]]))
    assert found.samples == rs.Samples(RESULTS, ["A", "B"])
    assert found.left_out[0].endswith("as summaries or notes: row 6.")


def test_subtotals_beside_a_design_called_max(read):
    rows = [["design", "wait"]]
    for name, results in zip(("a", "max"), RESULTS, strict=True):
        rows += [*([name, y] for y in results), [f"{name} Total", results.sum()]]
    found = read(as_text([*rows, ["Grand Total", RESULTS.sum()]]), independent=True)
    assert found.samples == rs.Samples(RESULTS, ["a", "max"])


def test_a_mean_in_a_language_that_we_lack_is_refused(read):
    with pytest.raises(rs.InputError, match=r"row 6.* the mean"):
        read(as_text([*INSTANCES, ["Keskiarvo", *RESULTS.mean(1).round(2)]]))


@pytest.mark.parametrize("failure", ["", "crashed"])
@pytest.mark.parametrize("layout", ["wide", "long"])
def test_a_design_that_always_failed_is_named_and_set_aside(read, layout, failure):
    columns = {"A": RESULTS[0], "B": RESULTS[1], "swarm": [failure] * 4}
    rows = [["rep", *columns], *zip(range(4), *columns.values(), strict=True)]
    if layout == "long":
        rows = [["design", "rep", "y"], *([d, k, columns[d][k]] for d in columns for k in range(4))]
    with pytest.raises(rs.InputError, match="skip_missing=True"):
        read(as_text(rows))
    found = read(as_text(rows), skip_missing=True)
    assert found.samples == rs.Samples(RESULTS, ["A", "B"])
    assert str(found).startswith("Set aside, as every run failed: 'swarm'.")


def test_a_failed_run_that_was_made_again_is_mentioned(read):
    found = read("design,rep,y\na,1,\na,1,1.5\na,2,2.5\nb,1,3\nb,2,5\n")
    assert found.counts.tolist() == [2, 2]
    assert "1 run without a result" in found.left_out[0]


def test_what_was_left_out_comes_first_and_once_in_every_form(read, tmp_path):
    rows = [["rep", "A", "<b>B"], [1, 1.5, 2], [2, "", 3], [3, 2.5, 5], [4, 2, 4], ["Mean", 2, 3.5]]
    found = read(as_text(rows), skip_missing=True)
    assert json.loads(found.to_json())["left_out"] == list(found.left_out)
    found.report(tmp_path / "r.html")
    page = (tmp_path / "r.html").read_text("utf-8").partition("<body>")[2]
    for form in (" ".join(str(found).split()), found._repr_html_(), page):
        for words in ("row 6", "1 run has no result"):
            assert form.count(words) == 1
            assert form.index(words) < form.lower().index("selected")
