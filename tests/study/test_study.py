import csv

import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy import stats

import simopt_rs as rs
from simopt_rs import study
from simopt_rs.study import figures, paper
from tests.helpers import noisy


def fixed(n):
    return rs.Procedure(n0=n, stopping=rs.MaxSimulations(2 * n))


@pytest.mark.parametrize("maximize", [False, True])
@pytest.mark.slow
def test_metrics_match_the_closed_form(maximize):
    means = [0, 0.5]
    problem = study.Problem(rs.NormalSimulator(means), means, delta=0.3, maximize=maximize)
    found = study.compare({"few": fixed(4), "more": fixed(8)}, {"p": problem}, runs=400, seed=1)
    right = stats.norm.cdf(0.5 / np.sqrt(2 / 4))
    for metric, expected in (
        ("correct", right),
        ("good", right),
        ("opportunity_cost", (1 - right) / 2),
    ):
        mean, error = found.measure(metric, "few")
        assert abs(mean - expected) < 3.5 * error
    assert found.measure("correct", "few").error == pytest.approx(
        np.sqrt(right * (1 - right) / 400), rel=0.15
    )
    assert (found.measure("within_2_delta", "few").mean, found.ratio("more")) == (1, (2, 0))


def test_procedures_share_observations_which_are_simulated_once():
    cells = []

    def model(mean, scenario):
        cells.append((mean, scenario.root_seed, scenario.index))
        return noisy(mean, scenario)

    problem = study.Problem(rs.FunctionSimulator(model, [0, 0.3]), [0, 0.3], delta=0.1)
    found = study.compare(
        {"a": rs.Procedure(), "b": rs.Procedure()}, {"p": problem}, runs=5, seed=1
    )
    assert found.ratio("b") == (1, 0)
    assert len(cells) == len(set(cells)) == found.records["simulations"][0].sum()


def test_the_error_of_a_ratio_matches_the_bootstrap():
    rng = np.random.default_rng(0)
    values = rng.gamma(5, size=300) + rng.gamma([[2], [4]], size=(2, 300))
    found = study.Study(("a", "b"), ("p",), {"simulations": values[:, None]}, 0)
    resampled = values[:, rng.integers(300, size=(3000, 300))].mean(axis=2)
    assert found.ratio("b").error == pytest.approx((resampled[1] / resampled[0]).std(), rel=0.1)


def test_workers_the_cap_and_the_outputs(tmp_path):
    arguments = (
        {"$x$": rs.Procedure()},
        {"=hard": study.paper_problem(), "easy": study.random_problem(2, delta=9)},
    )
    found = study.compare(*arguments, runs=3, seed=1, max_simulations=130)
    assert str(found) == str(
        study.compare(*arguments, runs=3, seed=1, max_simulations=130, workers=2)
    )
    found.to_csv(tmp_path / "s.csv")
    rows = csv.DictReader((tmp_path / "s.csv").read_text(encoding="utf-8-sig").splitlines())
    assert [(row["problem"], row["capped"]) for row in rows] == [("'=hard", "1.0"), ("easy", "0.0")]
    assert found.plot(ax=Figure().subplots()).lines[0].get_xdata()[0] == 130


def test_a_procedures_own_limit_is_a_cap_but_a_fixed_budget_is_not():
    procedures = {
        "limit": rs.Procedure(stopping=rs.PosteriorBound() | rs.MaxSimulations(130)),
        "budget": rs.Procedure(stopping=rs.MaxSimulations(130)),
    }
    found = study.compare(procedures, {"hard": study.paper_problem()}, runs=2, seed=1)
    assert [found.measure("capped", name).mean for name in procedures] == [1, 0]


def test_a_procedure_that_cannot_serve_is_found_before_any_run():
    with pytest.raises(rs.InputError, match="'kn' cannot run on 'top 3'"):
        study.compare({"kn": rs.kn(delta=1)}, {"top 3": study.paper_problem("inc", rs.Best(3))})


def test_the_papers_problems():
    def draw(*arguments):
        return study.paper_problem(*arguments)(np.random.default_rng(1))

    assert draw("ufc", rs.Best(10)).means.tolist() == [0] * 10 + [1] * 10
    assert draw("ufc", rs.Rank(10)).means.tolist() == [*range(10), *[10] * 10]
    uniform = draw("unif", rs.Rank(10))
    gaps = np.diff(np.sort(uniform.means))
    assert uniform.delta == pytest.approx(0.05 * gaps[:10].min())
    assert gaps.min() >= 0.05
    covariance = draw("inc", rs.Best(), -0.5).simulator.covariance
    sd = np.sqrt(covariance.diagonal())
    assert (covariance / np.outer(sd, sd))[0, :3] == pytest.approx([1, -0.5, 0.5])


@pytest.mark.slow
def test_every_part_of_the_papers_study_runs_and_plots(monkeypatch):
    for module in (paper, figures):
        monkeypatch.setattr(module, "CORRELATIONS", (0.9,))
    monkeypatch.setattr(paper, "PLUCK_INSTANCES", 2)
    parts = dict(paper.reproduce(paper.Size(2, 2, 2, 30), seed=1))
    assert list(parts) == ["ufc", "inc", "unif", "kn", "pluck"]
    assert parts["kn"].ratio("KN++, same δ").mean > 1
    pluck = {metric: values[1] for metric, values in parts["pluck"].records.items()}
    assert ((pluck["good"] == 1) | (pluck["simulations"] == 30)).all()
    assert sum(len(list(figures.paper_figures(*part))) for part in parts.items()) == 11
