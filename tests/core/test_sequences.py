"""Draws that are handed to a tally after the event."""

import pytest

import simopt_rs as rs
from simopt_rs.core.random.distributions import DISTRIBUTIONS
from simopt_rs.core.random.tally import Tally


@pytest.mark.parametrize("cut", [0, 5, 40])
@pytest.mark.parametrize(
    ("law", "parameters"), [("standard_normal", ()), ("gamma", (3.0, 2.0)), ("poisson", (2.5,))]
)
def test_a_sequence_has_the_luck_of_its_draws_one_by_one(law, parameters, cut):
    stream = rs.Scenario(1, 0).rng("x")
    values = [getattr(stream, law)(*parameters) for _ in range(150)]
    later = Tally(0)
    later._jitter = stream.tally._jitter
    later.add_sequence(DISTRIBUTIONS[law], parameters, values[cut:], cut)
    later.add_sequence(DISTRIBUTIONS[law], parameters, values[:cut], 0)
    assert later.luck("x") == pytest.approx(stream.tally.luck("x"))
