"""Results of each kind, with true means that are easy to work out."""

from functools import cache

import numpy as np

import simopt_rs as rs
from tests.helpers import noisy

LABELS = ["<script>alert(1)</script>", "=1+1", r"$\broken{$", "\x1b[2J[bold]", "日本語", "'quoted'"]
LABELS += [" padded ", 'a,b;"c"\nd', "Mean", "mean", "-1", "1.0", "01", "", "NA"]
WARDS = rs.grid(nurses=[2, 3, 4, 6], beds=[4, 8, 12])
COST, WAIT = rs.Minimize("cost", delta=20), rs.Minimize("wait_minutes", delta=1)


def said(result):
    return " ".join(str(result).split())


def said_in_full(result):
    return " ".join(result.summary(full=True).split())


def ward(x, scenario):
    busy, own = scenario.rng("day").normal(), np.cos(9 * scenario.rng(str(x)).normal())
    return {
        "cost": 300 * x["nurses"] + 40 * x["beds"],
        "wait_minutes": 60 / x["nurses"] + 48 / x["beds"] + 2 * busy + 0.5 * own,
        "served": 50 + x["beds"] - x["nurses"] + busy + own,
    }


@cache
def awkward():
    def model(x, scenario):
        return {"cost": noisy(x, scenario), "=<b>$\\tiny{$": noisy(x, scenario) * 1e-17}

    designs = {label: k / 2 for k, label in enumerate(LABELS)}
    return rs.select(model, designs, objective="cost", delta=0.1, n0=20, seed=1)


@cache
def constrained():
    limit = rs.AtMost("wait_minutes", 22, tolerance=0.5)
    return rs.select(ward, WARDS, objective="cost", delta=1, constraints=[limit], seed=1)


@cache
def pareto():
    baseline = "nurses=3, beds=4"
    return rs.select(ward, WARDS, objectives=[COST, WAIT], baseline=baseline, seed=1)


@cache
def three_objectives():
    return rs.select(ward, WARDS, objectives=[COST, WAIT, rs.Maximize("served", delta=1)], seed=1)
