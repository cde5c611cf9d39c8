"""Models that only take time. Each worker imports this file, so it needs no more than NumPy."""

import time

import numpy as np


def noise(mean, scenario):
    # Not from the scenario's streams, whose luck would explain all of it and end the run at once.
    own = np.random.default_rng([scenario.seed, mean[0]]).normal()
    return mean[1] + 2 * own + np.random.default_rng(scenario.seed).normal()


def busy(mean, scenario):
    end = time.process_time() + 0.02
    while time.process_time() < end:
        pass
    return noise(mean, scenario)


def sleepy(seconds, sigma):
    """A model that takes so long on average, lognormally, and reports the time that it was due."""

    def model(mean, scenario):
        due = seconds * np.random.default_rng([mean[0], scenario.seed, 1]).lognormal(
            -(sigma**2) / 2, sigma
        )
        time.sleep(due)
        return {"cost": noise(mean, scenario), "seconds": due}

    return model


def sleepy_landscape(design, scenario):
    """For a search. It takes 0.2 s on average, lognormally."""
    rng = np.random.default_rng([scenario.seed, int(1e6 * design["a"])])
    time.sleep(0.2 * rng.lognormal(-0.5, 1))
    return (design["a"] - 0.3) ** 2 + (design["b"] - 0.6) ** 2 + 0.3 * rng.normal()
