import base64
import csv
import json
import re
from html.parser import HTMLParser
from xml.etree import ElementTree

import numpy as np
import pytest
from matplotlib.figure import Figure

import simopt_rs as rs
from simopt_rs import plots
from simopt_rs.reporting.html import crn_saving
from tests.helpers import FIXTURES, noisy

LABELS = ["<script>alert(1)</script>", "=1+1", r"$\broken{$", "\x1b[2J[bold]", "日本語", "'quoted'"]
LABELS += [" padded ", 'a,b;"c"\nd', "Mean", "mean", "-1", "1.0", "01", "", "NA"]


def model(x, scenario):
    return {"cost": noisy(x, scenario), "=<b>tiny": noisy(x, scenario) * 1e-17}


@pytest.fixture(scope="module")
def result():
    designs = {label: k / 2 for k, label in enumerate(LABELS)}
    return rs.select(model, designs, objective="cost", delta=0.1, seed=1)


def tags(page):
    found = set()
    parser = HTMLParser()
    parser.handle_starttag = lambda tag, _: found.add(tag)
    parser.feed(page)
    return found


def test_the_summary_tells_a_newcomer_what_matters():
    result = rs.select(noisy, {"old": 1, "new": 0}, delta=0.1, seed=1)
    said = " ".join(str(result).split())
    assert said.startswith("Selected as the best (lower mean is better): new Confidence")
    assert "no other alternative is better by more than δ = 0.1" in said
    low, high = result.intervals[0]
    assert f"old {result.means[0]:.2f} {low:.2f} to {high:.2f}" in said
    unsure = str(rs.select(noisy, [0, 0.001], max_simulations=30, seed=3))
    assert re.search("NOT SURE.*simulation limit", " ".join(unsure.split()))


def test_labels_stay_text(result, tmp_path):
    assert "\x1b" not in str(result)
    result.report(tmp_path / "r.html")
    page = (tmp_path / "r.html").read_text(encoding="utf-8")
    for html in (page, result._repr_html_()):
        assert not tags(html) & {"script", "b", "link"}
        assert "&lt;script&gt;" in html
    pictures = [base64.b64decode(data) for data in re.findall('base64,([^"]+)', page)]
    assert len(pictures) == page.count("src=") == 4
    assert r"$\broken{$" in "".join(ElementTree.fromstring(pictures[0]).itertext())
    for write in (result.to_csv, result.samples_to_csv):
        write(tmp_path / "t.csv")
        with (tmp_path / "t.csv").open(encoding="utf-8-sig", newline="") as file:
            assert not any(cell.startswith("=") for row in csv.reader(file) for cell in row)


def test_exported_samples_read_back_exactly(result, tmp_path):
    result.samples_to_csv(tmp_path / "s.csv")
    (tmp_path / "s.json").write_text(result.to_json(samples=True))
    for name in ("s.csv", "s.json"):
        again = rs.analyze(tmp_path / name, objective="cost", delta=0.1)
        assert again.outputs == result.outputs
        assert (again.indices, again.confidence) == (result.indices, result.confidence)


def test_json_format_1_still_opens_and_keeps_its_keys(result, tmp_path):
    path = FIXTURES / "result-format-1.json"
    stored, again = json.loads(path.read_text()), rs.analyze(path, delta=0.2)
    assert (list(again.selected), again.simulations) == (stored["selected"], stored["simulations"])
    assert stored.keys() <= json.loads(result.to_json(samples=True)).keys()
    (tmp_path / "new.json").write_text(json.dumps(stored | {"format": 2}))
    with pytest.raises(rs.InputError, match="newer format"):
        rs.analyze(tmp_path / "new.json")


def test_the_frame(result):
    frame = result.to_frame()
    assert frame["label"].tolist() == LABELS
    assert frame["mean"].tolist() == result.means.tolist()
    assert frame["difference_high"][3] == result.difference(3, result.indices[0]).high


@pytest.mark.parametrize(
    "make",
    [
        lambda: rs.Procedure().start([1, 2]).result(),
        lambda: rs.select(lambda *_: 1, [1], delta=1),
        lambda: rs.select(
            lambda x, _: x, [1, 2], delta=1, constraints=[rs.AtMost("value", 0, tolerance=0.1)]
        ),
        lambda: rs.analyze({"a": [1, 3, 2], "b": [2, 2.5, 2]}),
        lambda: rs.pluck(means=[0, 0, 9], scale=np.eye(3), max_simulations=4).run(
            rs.NormalSimulator([0, 1, 9]), seed=1
        ),
    ],
)
def test_odd_results_are_reported_too(make, tmp_path):
    result = make()
    result.report(tmp_path / "r.html")
    assert str(result).split("\n")[0] in (tmp_path / "r.html").read_text(encoding="utf-8")
    assert json.loads(result.to_json(), parse_constant=pytest.fail)["format"] == 1


def test_the_saving_is_one_over_one_minus_the_correlation():
    result = rs.select(rs.NormalSimulator([0, 1, 2], correlation=0.8), n0=3000, delta=1, seed=1)
    assert float(re.search(r"about ([\d.]+)\.", crn_saving(result))[1]) == pytest.approx(5, rel=0.1)


@pytest.mark.parametrize("size", [3, 3000])
def test_plots_draw_the_result_on_the_given_axes_with_few_labels(size):
    result = rs.select(rs.NormalSimulator(np.arange(size), correlation=0.5), delta=0.1, seed=1)
    axes = {name: Figure().subplots() for name in plots.__all__}
    for name, ax in axes.items():
        assert getattr(plots, name)(result, ax) is ax
        assert len(ax.get_yticklabels()) <= 25
    assert axes["confidence"].lines[0].get_ydata()[-1] == result.confidence
    ends = [
        segment[:, 0] for bars in axes["differences"].collections for segment in bars.get_segments()
    ]
    assert ends[1] == pytest.approx(result.difference(1, 0)[1:])
    assert np.diagonal(axes["correlation"].images[0].get_array()).tolist() == pytest.approx(
        [1] * min(size, 25)
    )


def test_an_unwritable_path_is_explained(result, tmp_path):
    with pytest.raises(rs.InputError, match="Cannot write"):
        result.to_csv(tmp_path / "missing" / "t.csv")


def test_a_deterministic_objective_gets_no_correlation_plot(tmp_path):
    for model, shown in ((lambda x, _: x, False), (lambda x, s: x * s.rng().random(), True)):
        rs.select(model, [1, 2], delta=0.1, seed=1).report(tmp_path / "r.html")
        assert ("move together" in (tmp_path / "r.html").read_text(encoding="utf-8")) is shown
