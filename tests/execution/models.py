"""Models that leave traces, for tests across processes."""

import os
import signal
import time
from pathlib import Path

import simopt_rs as rs
from tests.helpers import noisy

MEANS = [0.3, 0, 0.6, 1]
SETTINGS = {"delta": 0.2, "seed": 11}


def unbroken():
    return rs.select(noisy, MEANS, **SETTINGS)


def first_time(marker):
    try:
        Path(marker).touch(exist_ok=False)
    except FileExistsError:
        return False
    return True


def troubled(marker, trouble):
    """`noisy`, but with trouble at the first attempt at one cell; at each, without a marker."""

    def model(mean, scenario):
        if (mean, scenario.index) == (0.6, 9) and (marker is None or first_time(marker)):
            trouble()
        return noisy(mean, scenario)

    return model


def die():
    os.kill(os.getpid(), signal.SIGKILL)


def hang():
    time.sleep(600)


class CountsArrivals(rs.FunctionSimulator):
    """Notes each process that unpickles it."""

    def __init__(self, log):
        super().__init__(noisy, MEANS)
        self.log = log

    def __setstate__(self, state):
        self.__dict__.update(state)
        with Path(self.log).open("a") as file:
            print(os.getpid(), file=file)


def counted(model):
    """The model, and a list of the cells that it is called for."""
    calls = []

    def counting(alternative, scenario):
        calls.append((alternative, scenario.index))
        return model(alternative, scenario)

    return counting, calls


class Ward:
    DESIGNS = ({}, {"doctors": 4}, {"nurses": 3})
    nurses = doctors = 2

    @classmethod
    def reset(cls):
        cls.nurses = cls.doctors = 2


def leaky(changes, scenario):
    """Sets only what a design changes, and so keeps what the one before changed."""
    for name, value in changes.items():
        setattr(Ward, name, value)
    return scenario.rng().gamma(20) * (2 / Ward.nurses + 3 / Ward.doctors)


class Plant(rs.Simulator):
    """Keeps its running total on itself, and pauses so that threads would mix theirs."""

    alternatives = (1.0, 1.1, 1.2)

    def simulate(self, alternative, scenario):
        self.total = 0
        for hours in scenario.rng().exponential(alternative, 3):
            self.total += hours
            time.sleep(0.001)
        return self.total


def repairs(crew, scenario):
    """The second release recorded the luck of these two laws otherwise."""
    rng = scenario.rng("repairs")
    rng.lognormal(0, 3)
    return rng.binomial(crew, 0.5) - 10 * (crew > 110) + 0.1 * rng.normal()


def deliveries(vans, scenario):
    """Every release records the same stretches of luck for these draws."""
    rng = scenario.rng("orders")
    total = 0.0
    for _ in range(40):  # The last digit of sum() depends on the version of Python.
        total += rng.exponential()
    return (total + rng.poisson(3, 5).sum() + rng.normal(size=(20, 3)).sum()) / vans
