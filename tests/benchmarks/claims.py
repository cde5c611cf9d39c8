"""How the claims hold for steps, unlike weights, bad days and spent budgets."""

from functools import partial

from tests.benchmarks import claim_problems as problems
from tests.benchmarks.common import SEED, mapped, publish, share, spread

#: By name, a trial and its number of runs.
QUESTIONS = {
    "p90 of whole days plus a price, δ = 0.25": (problems.stays_as_objective, 200),
    "the same, controls=False": (partial(problems.stays_as_objective, controls=False), 100),
    "the same, with no price": (partial(problems.stays_as_objective, price=0), 100),
    "p20 of sales less a price, maximised": (problems.shelves, 100),
    "a limit on p90 of whole days, tolerance 0.5": (problems.stays_under_a_limit, 200),
    "the same, tolerance 1": (partial(problems.stays_under_a_limit, tolerance=1), 100),
    "documents of unlike length, σ = 1.2": (problems.prompts, 200),
    "the same, σ = 0.9, as a ratio": (
        partial(problems.prompts, spread=0.9, slope=0.7, objective="right / asked"),
        200,
    ),
    "the same, σ = 1.2, one prompt always better": (partial(problems.prompts, slope=0), 100),
    "analyze, a limit on a rare share, 30 days": (problems.late_customers, 200),
    "the same, 150 days": (partial(problems.late_customers, days=150), 200),
    "a queue, max_simulations=80": (partial(problems.servers_on_a_budget, limit=80), 400),
    "the same, 300": (partial(problems.servers_on_a_budget, limit=300), 400),
}
DAYS, ANALYSES = (30, 200), 200


def coverage(covered, shown):
    if not shown.any():
        return "none shown"
    return f"{100 * covered.sum() / shown.sum():.0f}"


def questions():
    rows = []
    for name, (trial, runs) in QUESTIONS.items():
        sure, bad, simulations, covered, shown = mapped(trial, range(SEED, SEED + runs))
        figures = [share(sure), share(sure * bad), coverage(covered, shown)]
        rows.append([name, runs, *figures, spread(simulations, ",.0f")])
    header = ["question", "runs", "% sure", "% sure and bad", "% covered", "simulations"]
    publish("claims", header, rows)


def intervals():
    rows = []
    for name in problems.SHOP_STATISTICS:
        row = [name]
        for days in DAYS:
            trial = partial(problems.shop_intervals, name=name, days=days)
            *_, covered, shown = mapped(trial, range(SEED, SEED + ANALYSES))
            row += [f"{50 * shown.mean():.0f}", coverage(covered, shown)]
        rows.append(row)
    header = [f"{days} days: % {what}" for days in DAYS for what in ("shown", "covered")]
    publish("claims_intervals", ["statistic", *header], rows)


def main():
    for speed in problems.SHOP_SPEEDS:  # Worked out once, before the processes fork.
        problems.shop_truths(speed)
    questions()
    intervals()
