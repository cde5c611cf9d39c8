"""How few agents keep a call centre's mean wait under two minutes?

Calls arrive at random and wait, first come first served, for one of the agents.
"""

import simpy
from simpy.events import ProcessGenerator

import simopt_rs as rs

CALLS_PER_MINUTE, MINUTES_PER_CALL = 1.5, 4.0
WAGE, COST_OF_WAITING = 25, 0.5  # Per agent and hour; per minute that a caller waits.
WARM_UP, CALLS = 300, 700  # The first calls find the centre empty, so they are not counted.


def shift(env: simpy.Environment, staff: dict[str, int], scenario: rs.Scenario) -> ProcessGenerator:
    agents = simpy.Resource(env, staff["agents"])

    def call(duration: float) -> ProcessGenerator:
        arrived = env.now
        with agents.request() as turn:
            yield turn
            waited = env.now - arrived
            yield env.timeout(duration)
        return waited

    calls = []
    for _ in range(WARM_UP + CALLS):
        yield env.timeout(scenario.rng("arrivals").exponential(1 / CALLS_PER_MINUTE))
        calls.append(env.process(call(scenario.rng("service").exponential(MINUTES_PER_CALL))))
    waits = yield env.all_of(calls[WARM_UP:])

    wait = sum(waits.values()) / CALLS
    wages = WAGE * staff["agents"]
    cost = wages + 60 * CALLS_PER_MINUTE * wait * COST_OF_WAITING
    return {"wait": wait, "wages": wages, "cost": cost}


simulator = rs.SimPySimulator(shift, rs.grid(agents=range(7, 13)))
procedure = rs.Procedure(
    objective="wages", constraints=[rs.AtMost("wait", 2, tolerance=0.1)], delta=1
)

if __name__ == "__main__":
    print(procedure.run(simulator, seed=1))
