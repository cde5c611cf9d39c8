"""How many mechanics should a workshop hire? Run it with: simopt-rs run THIS_FILE.py

To make it yours, replace the model and the alternatives, and choose delta.
"""

import simpy
from simpy.events import ProcessGenerator

import simopt_rs as rs


# The model runs one replication of one alternative. It gets a fresh SimPy environment, and returns
# a number or a dict of named numbers. Without SimPy, write model(alternative, scenario) and use
# rs.FunctionSimulator below.
def week(env: simpy.Environment, design: dict[str, int], scenario: rs.Scenario) -> ProcessGenerator:
    mechanics = simpy.Resource(env, design["mechanics"])

    def job(hours: float) -> ProcessGenerator:
        arrived = env.now
        with mechanics.request() as turn:
            yield turn
            yield env.timeout(hours)
        return env.now - arrived

    # Take all randomness from the scenario, with a stream for each source. Every alternative then
    # meets the same jobs, and far fewer runs tell them apart. If your model draws from `random`
    # or `numpy.random` instead, pass seed_globals=True to the simulator.
    arrivals, repairs = scenario.rng("arrivals"), scenario.rng("repairs")
    jobs = []
    while env.now < 40:
        yield env.timeout(arrivals.exponential(0.5))
        jobs.append(env.process(job(repairs.triangular(0.5, 1, 3))))
    hours_in_shop = yield env.all_of(jobs)
    return 1200 * design["mechanics"] + 80 * sum(hours_in_shop.values())


# The alternatives are any list, or a dict from labels to objects. grid lists all combinations.
simulator = rs.SimPySimulator(week, rs.grid(mechanics=[2, 3, 4, 5, 6]))

# delta is the largest difference in the mean that you do not care about, here 50 a week. Lower is
# better unless maximize=True. Flags such as --delta and --target override these settings.
procedure = rs.Procedure(delta=50)

if __name__ == "__main__":
    print(procedure.run(simulator, seed=1))
