"""Which (s, S) policy keeps a warehouse's costs lowest?

Each morning the manager counts what is in stock and on order. At s or below, an order brings
that up to S, and arrives some days later. Demand that cannot be met is backlogged.
"""

import simpy
from simpy.events import ProcessGenerator

import simopt_rs as rs

DAILY_DEMAND = 10
ORDER_COST, HOLDING_COST, BACKLOG_COST = 100, 1, 6  # Per order; per unit and day.
WARM_UP, DAYS = 20, 200


def daily_cost(
    env: simpy.Environment,
    policy: dict[str, int],
    scenario: rs.Scenario,
    lead_times: tuple[int, ...] = (1, 2, 3),
) -> ProcessGenerator:
    stock = position = policy["S"]
    total = 0

    def deliver(amount: int, lead_time: int) -> ProcessGenerator:
        nonlocal stock
        yield env.timeout(lead_time)
        stock += amount

    # Both are drawn for every day, order or no order, so all policies meet the same days.
    demands = scenario.rng("demand").poisson(DAILY_DEMAND, WARM_UP + DAYS).tolist()
    delays = scenario.rng("lead time").choice(lead_times, WARM_UP + DAYS).tolist()
    for day, (demand, delay) in enumerate(zip(demands, delays, strict=True)):
        cost = 0
        if position <= policy["s"]:
            env.process(deliver(policy["S"] - position, delay))
            position, cost = policy["S"], ORDER_COST
        yield env.timeout(0.5)
        stock, position = stock - demand, position - demand
        cost += HOLDING_COST * max(stock, 0) + BACKLOG_COST * max(-stock, 0)
        total += cost if day >= WARM_UP else 0
        yield env.timeout(0.5)
    return total / DAYS


simulator = rs.SimPySimulator(daily_cost, rs.grid(s=[10, 15, 20, 25, 30], S=[50, 60, 70, 80]))
procedure = rs.Procedure(delta=0.1)

if __name__ == "__main__":
    print(procedure.run(simulator, seed=1))
