"""How should a three-station line share out its speed and its buffer space?

The first station never runs out of work. Stations two and three hold a limited number of jobs,
the one in service included. A finished job that finds no room ahead blocks its station.
"""

from typing import NamedTuple

import simpy
from simpy.events import ProcessGenerator

import simopt_rs as rs

WARM_UP, JOBS = 100, 500


class Line(NamedTuple):
    rates: tuple[int, int, int]
    buffers: tuple[int, int]


def designs(rate: int, space: int) -> list[Line]:
    """Every line whose rates add up to `rate` and whose buffers add up to `space`."""
    return [
        Line((first, second, rate - first - second), (buffer, space - buffer))
        for first in range(1, rate - 1)
        for second in range(1, rate - first)
        for buffer in range(1, space)
    ]


def throughput(env: simpy.Environment, line: Line, scenario: rs.Scenario) -> ProcessGenerator:
    total = WARM_UP + JOBS
    waiting = [simpy.Container(env, init=jobs) for jobs in (total, 0, 0, 0)]
    room = [simpy.Container(env, init=places) for places in (0, *line.buffers, total)]

    def station(k: int) -> ProcessGenerator:
        departures = []
        for work in scenario.rng(f"station {k}").exponential(1, total).tolist():
            yield waiting[k].get(1)
            yield env.timeout(work / line.rates[k])
            yield room[k + 1].get(1)
            waiting[k + 1].put(1)
            room[k].put(1)
            departures.append(env.now)
        return departures

    stations = [env.process(station(k)) for k in range(3)]
    departures = yield stations[-1]
    return JOBS / (departures[-1] - departures[WARM_UP - 1])


simulator = rs.SimPySimulator(throughput, designs(rate=7, space=4))
procedure = rs.Procedure(maximize=True, delta=0.02)

if __name__ == "__main__":
    print(procedure.run(simulator, seed=1))
