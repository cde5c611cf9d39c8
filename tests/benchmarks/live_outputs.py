"""Rare events in models that draw from the scenario's streams, so that controls come into play."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import stats

import simopt_rs as rs
from tests.benchmarks import hard_outputs


class Case(NamedTuple):
    #: From a scenario to a row per output, with a column per design.
    outputs: Callable
    #: The true means, in the same layout.
    means: np.ndarray
    #: The arguments of the procedure. The outputs are called "cost" and "limited".
    question: dict

    def is_good(self, indices):
        chosen = list(indices)
        if "objectives" in self.question:
            return self._is_good_front(chosen)
        cost = self.means[0]
        feasible = tolerable = np.ones(len(cost), dtype=bool)
        for limit in self.question.get("constraints", ()):
            feasible = self.means[1] <= limit.limit
            tolerable = self.means[1] <= limit.limit + limit.tolerance
        good = tolerable & (cost <= cost[feasible].min() + self.question["delta"])
        return bool(chosen) and good[chosen].all()

    def _is_good_front(self, members):
        deltas = np.array([each.delta for each in self.question["objectives"]])
        no_worse = self.means.T[members, None] <= self.means.T + deltas
        all_covered = no_worse.all(axis=2).any(axis=0).all()
        all_stand = no_worse.any(axis=2).all()
        return all_covered and all_stand


def run(outputs, size, seed, **settings):
    """A selection in which one pass over a scenario serves all the designs, with its luck."""
    seen = {}
    selection = rs.Procedure(**settings).start(range(size), seed=seed)
    while not selection.done:
        for request in selection.ask():
            scenario = request.scenario
            if scenario.index not in seen:
                seen[scenario.index] = np.atleast_2d(outputs(scenario)), scenario.luck()
            table, luck = seen[scenario.index]
            values = dict(zip(("cost", "limited"), table[:, request.index].tolist(), strict=False))
            selection.tell(request, values | luck)
    return selection.result()


def best(outputs, means, delta, **others):
    return Case(outputs, np.atleast_2d(means), {"objective": "cost", "delta": delta, **others})


def within_limit(outputs, means, limit, tolerance, **others):
    constraint = rs.AtMost("limited", limit, tolerance=tolerance)
    return best(outputs, means, 0.1, constraints=[constraint], **others)


def front(outputs, means, deltas, **others):
    objectives = [rs.Minimize("cost", delta=deltas[0]), rs.Minimize("limited", delta=deltas[1])]
    return Case(outputs, np.array(means), {"objectives": objectives, **others})


def one_scenario(case, scenario):
    return np.array(case.outputs(hard_outputs.Draws(scenario.rng(), scenarios=1)))[:, :, 0]


def live(case):
    """A case of the tables, drawn afresh for each scenario."""
    outputs = partial(one_scenario, case)
    if not case.limit:
        return best(outputs, case.means, case.delta, rare=case.rare)
    _, levels, limit, tolerance = case.limit
    constraint = rs.AtMost("limited", limit, tolerance=tolerance)
    return best(outputs, [case.means, levels], case.delta, constraints=[constraint], rare=case.rare)


def normal_excess(threshold):
    """The mean of max(Z - threshold, 0) for a standard normal Z."""
    return stats.norm.pdf(threshold) - threshold * stats.norm.sf(threshold)


def discount(scenario):
    """Five contracts, and a market that is dearer but for a discount on 15 % of days."""
    contracts = 100 + np.arange(5) + scenario.rng("contracts").normal(size=5)
    market = 102.5 + scenario.rng("market").normal(0, 10)
    return [*contracts, market - 25 * (scenario.rng("discount").random() < 0.15)]


def outage(chance, scenario):
    """A fixed price against a market with outages, which cost 1.2 on average."""
    market = 99.4 + scenario.rng("market").normal(0, 10)
    return [100, market + 1.2 / chance * (scenario.rng("outage").random() < chance)]


SHIFTS = np.arange(3.0)
HOURS = 49.496 - 3 * SHIFTS


def overtime(scenario):
    """Hours rise steeply on the busiest 5 % of days."""
    load = scenario.rng("load").normal()
    return [SHIFTS, HOURS + 10 * load + 60 * max(load - 1.645, 0)]


def outage_and_emissions(scenario):
    """The fixed price is cheaper and dirtier, so it belongs in the Pareto set."""
    return [outage(0.08, scenario), np.array([9, 5]) + scenario.rng("emissions").normal(size=2)]


ANSWERS = np.array(
    [np.repeat([1, 0, 0, 1], [13, 6, 399, 104]), np.repeat([0, 1, 0, 1], [13, 6, 399, 104])]
)


def mistakes(scenario):
    """Two classifiers that agree on 96 % of the questions."""
    return ANSWERS[:, scenario.rng("question").integers(ANSWERS.shape[1])]


#: The allowance for removed noise was tuned on these.
TUNED = {
    "a discount on 15 % of days": best(discount, [100, 101, 102, 103, 104, 98.75], 0.5),
    "a 3 % outage": best(partial(outage, 0.03), [100, 100.6], 0.5, rare=0.03),
    "a 2 % outage, rare not set": best(partial(outage, 0.02), [100, 100.6], 0.5),
    "a limit on hours with 5 % overtime": within_limit(
        overtime, [SHIFTS, HOURS + 60 * normal_excess(1.645)], limit=50, tolerance=0.25
    ),
    "a Pareto set with an 8 % outage": front(
        outage_and_emissions, [[100, 100.6], [9, 5]], deltas=(0.5, 0.5)
    ),
    "classifiers that mostly agree": best(mistakes, ANSWERS.mean(axis=1), 0.002),
}


def storms(scenario):
    """A month's fuel in thousands, at sea or by rail. One voyage in ten is rerouted."""
    daily = scenario.rng("fuel").gamma(4, 500, size=30).sum()
    rerouted = scenario.rng("storm").binomial(1, 0.1)
    return [daily + 14_000 * rerouted, 0.2 * daily + 48_900, 0.5 * daily + 32_000]


CAPACITIES = np.array([118, 126, 150])
HIRES = np.array([0, 1.3, 2.0])


def peak_tariff(scenario):
    """Demand beyond the capacity costs a premium. Smaller plants also hedge less of the rest."""
    demand = scenario.rng("demand").normal(100, 14)
    exposure = np.array([1.0, 0.6, 0.1]) * (demand - 100)
    return HIRES + exposure + 4 * np.maximum(demand - CAPACITIES, 0)


DOSES = np.array([1.0, 2.0, 3.0])


def contamination(scenario):
    """Impurity in parts per thousand, with a bad batch on one day in eleven."""
    assay = scenario.rng("assay").uniform(0, 0.02, size=4).sum()
    bad_batch = scenario.rng("batch").random() < 0.09
    return [DOSES, assay - 0.002 * DOSES + 0.04 * bad_batch]


def refunds(scenario):
    """Three suppliers' cost and delay. The last is the cheapest only through its refunds."""
    prices = scenario.rng("prices").logistic(0, 40, size=3)
    refund = 160 * (scenario.rng("refund").integers(8) == 0)
    delays = np.array([2, 3, 4]) + scenario.rng("delays").exponential(0.5, size=3)
    return [np.array([530, 500, 510 - refund]) + np.array([0.1, 0.1, 1]) * prices, delays]


def buffers(scenario):
    """A small buffer and a large one lose the same, but on the 3 % of days that it overflows."""
    loss = scenario.rng("loss").gamma(9, 100)
    return [loss + 700 * (scenario.rng("overflow").random() < 0.03), loss + 6]


#: These were written afterwards.
UNSEEN = {
    "a storm on 10 % of voyages": best(storms, [61_400, 60_900, 62_000], 300),
    "a premium beyond capacity": best(
        peak_tariff, HIRES + 4 * 14 * normal_excess((CAPACITIES - 100) / 14), 0.3
    ),
    "a limit on impurity with bad batches": within_limit(
        contamination, [DOSES, 0.0436 - 0.002 * DOSES], limit=0.0405, tolerance=0.0007
    ),
    "a Pareto set with refunds": front(refunds, [[530, 500, 490], [2.5, 3.5, 4.5]], (5, 0.3)),
    "buffers that differ on 3 % of days": best(buffers, [921, 906], 5),
}

#: The cases that the benchmark of rare events replays from tables.
TABLES = {name: live(case) for name, case in (hard_outputs.TUNED | hard_outputs.UNSEEN).items()}
