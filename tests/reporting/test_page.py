import base64
import hashlib
import json
import re
from html import unescape
from html.parser import HTMLParser
from xml.etree import ElementTree

import numpy as np
import pytest

import simopt_rs as rs
from simopt_rs.reporting.html.scorecard import scorecard
from tests.helpers import noisy
from tests.reporting import cases


@pytest.fixture
def page_of(tmp_path):
    def page(result):
        result.report(tmp_path / "r.html")
        return (tmp_path / "r.html").read_text(encoding="utf-8")

    return page


def tags(page):
    found = []
    parser = HTMLParser()
    parser.handle_starttag = lambda tag, _: found.append(tag)
    parser.feed(page)
    return found


def test_labels_stay_text_and_only_our_script_may_run(page_of):
    result = cases.awkward()
    page, fragment = page_of(result), result._repr_html_()
    assert "\x1b" not in str(result)
    for html, scripts in ((page, 1), (fragment, 0)):
        assert not {"b", "link"} & set(tags(html))
        assert tags(html).count("script") == scripts
        assert "&lt;script&gt;" in html
        assert result.blind_spot in html
    script = re.search("<script>(.*)</script>", page, re.DOTALL)[1]
    digest = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
    assert re.search("script-src ([^;]*)", page)[1] == f"'sha256-{digest}'"
    specs = [base64.b64decode(data) for data in re.findall('base64,([^"]+)', page)]
    assert len(specs) == page.count("src=") == 6
    assert r"$\broken{$" in "".join(ElementTree.fromstring(specs[0]).itertext())


@pytest.mark.slow
@pytest.mark.parametrize(
    ("make", "expected"),
    [
        (cases.constrained, ["against its limit", "Good and bad runs", "by nurses and beds"]),
        (cases.pareto, ["minutes against cost", "exchange rate", "from the baseline"]),
        (cases.three_objectives, ["objective by objective", "served against wait_minutes"]),
    ],
)
def test_the_decision_comes_first_and_the_method_is_folded_away(page_of, make, expected):
    before, folded = page_of(make()).split("<details", 1)
    assert re.search(".*".join(["<h1", "Confidence", *expected]), before, re.DOTALL)
    assert "Where the simulations went" in folded
    assert "Where the simulations went" not in before


def test_the_scorecard_has_every_output_and_marks_the_infeasible():
    found = scorecard(cases.constrained())
    assert found.outputs == ["cost", "wait_minutes", "served"]
    first, *rivals = found.cards
    assert (first.name, first.chosen, first.scores[0].text) == ("nurses=4, beds=8", True, "1,520")
    cheaper = next(card for card in rivals if card.name == "nurses=3, beds=12")
    assert not cheaper.feasible
    assert cheaper.scores[0].notes == ["-140 better"]
    assert [score.verdict for score in cheaper.scores] == ["better", "worse", ""]


def exact(x, _):
    return {"a": x, "b": -x, "c": 1}


@pytest.mark.parametrize(
    "make",
    [
        lambda: rs.Procedure().start([1, 2]).result(),
        lambda: rs.Procedure(objectives=[cases.COST, cases.WAIT]).start([1, 2]).result(),
        lambda: rs.select(lambda *_: 1, [1], delta=1),
        lambda: rs.select(
            lambda x, _: x, [1, 2], delta=1, constraints=[rs.AtMost("value", 0, tolerance=0.1)]
        ),
        lambda: rs.select(
            exact, [1, 2], objectives=[rs.Minimize("a", delta=0.1), rs.Maximize("c", delta=1)]
        ),
        lambda: rs.select(
            exact,
            [1, 2],
            objectives=[rs.Minimize("a", delta=0.1), rs.Minimize("b", delta=0.1)],
            constraints=[rs.AtLeast("c", 5, tolerance=1)],
            baseline="2",
        ),
        lambda: rs.analyze({"a": [1, 3, 2], "b": [2, 2.5, 2]}),
        lambda: rs.pluck(means=[0, 0, 9], scale=np.eye(3), max_simulations=4).run(
            rs.NormalSimulator([0, 1, 9]), seed=1
        ),
    ],
)
def test_odd_results_are_reported_too(page_of, make):
    result = make()
    assert str(result).split("\n")[0] in unescape(page_of(result))
    assert "nan" not in str(result)
    assert json.loads(result.to_json(), parse_constant=pytest.fail)["format"] == 1


@pytest.mark.slow
def test_only_noisy_and_well_sampled_outputs_get_a_correlation_plot(page_of):
    for model, n0, shown in ((lambda x, _: x, 20, False), (noisy, 20, True), (noisy, 6, False)):
        result = rs.select(model, [1, 9], delta=0.1, n0=n0, max_simulations=2 * n0, seed=1)
        assert ("move together" in page_of(result)) is shown
