"""The example strategies."""

import ast

import numpy as np
import pytest

import simopt_rs as rs
from strategies.beats_incumbent import BeatsIncumbent
from strategies.closest_call import ClosestCall
from strategies.cost_aware import CostAware
from strategies.informed_prior import InformedPrior
from strategies.precise_estimate import PreciseEstimate
from tests.helpers import ROOT, noisy, ragged


@pytest.mark.parametrize("guarantee", ["bayesian", "frequentist"])
def test_beats_incumbent(guarantee, tmp_path):
    settings = {"target": BeatsIncumbent(), "delta": 0.1, "guarantee": guarantee, "seed": 1}
    result = rs.select(noisy, [2, 4, 1, 0, 3], **settings)
    assert (result.selected, result.converged) == ((0, 1), True)
    nothing = rs.select(noisy, [0, 2, 3], **settings)
    nothing.report(tmp_path / "r.html")
    assert (
        "better than the incumbent (lower mean is better): none"
        in (tmp_path / "r.html").read_text()
    )


def test_cost_aware_spares_the_slow_alternative():
    procedure = rs.Procedure(allocator=CostAware((1, 100)), delta=0.05)
    quick, slow = procedure.run(rs.NormalSimulator([0, 0.1]), seed=2).counts
    assert quick > 1.5 * slow


def test_closest_call():
    procedure = rs.Procedure(allocator=ClosestCall(), delta=0.05)
    result = procedure.run(rs.NormalSimulator([0, 0.2, 9]), seed=2)
    assert result.indices == (0,)
    assert result.counts.argmin() == 2


def test_informed_prior_is_the_conjugate_update():
    samples, _ = ragged([20, 30, 25])
    data = rs.FullPosterior().fit(samples)
    precision = np.linalg.inv(data.covariance)
    covariance = np.linalg.inv(precision + 4 * np.eye(3))
    posterior = InformedPrior((1, 2, 3), error=0.5)
    assert posterior.fit(samples).covariance == pytest.approx(covariance)
    assert posterior.fit(samples).means == pytest.approx(
        covariance @ (precision @ data.means + 4 * np.array([1, 2, 3]))
    )
    simulator = rs.NormalSimulator([1, 2, 3])
    assert rs.bayes_rs(delta=0.1, posterior=posterior).run(simulator, seed=1).indices == (0,)


def test_precise_estimate():
    procedure = rs.Procedure(stopping=rs.PosteriorBound() & PreciseEstimate(0.1))
    with pytest.warns(UserWarning, match="might never end"):
        result = procedure.run(rs.NormalSimulator([0, 5]), seed=1)
    assert 0.15 < np.ptp(result.intervals[0]) <= 0.2


@pytest.mark.parametrize(
    "path", sorted([*ROOT.glob("models/*.py"), *ROOT.glob("strategies/*.py")]), ids=lambda p: p.name
)
def test_examples_use_the_public_interface_only(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom):
            assert not node.module.startswith("simopt_rs")
        if isinstance(node, ast.Attribute) and getattr(node.value, "id", "") == "rs":
            assert node.attr in rs.__all__
