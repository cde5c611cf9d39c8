"""A day at a walk-in clinic. This is a plain script, which knows nothing of simopt-rs."""

import random

import simpy

NURSES = 2
DOCTORS = 3
MINUTES_BETWEEN_PATIENTS = 6
visits = []


def patient(env, nurses, doctors):
    arrived = env.now
    with nurses.request() as turn:
        yield turn
        yield env.timeout(random.triangular(4, 20, 8))
    if random.random() < 0.7:
        with doctors.request() as turn:
            yield turn
            yield env.timeout(random.expovariate(1 / 22))
    visits.append(env.now - arrived)


def door(env, nurses, doctors):
    while env.now < 480:
        env.process(patient(env, nurses, doctors))
        yield env.timeout(random.expovariate(1 / MINUTES_BETWEEN_PATIENTS))


random.seed(42)
env = simpy.Environment()
nurses = simpy.Resource(env, NURSES)
doctors = simpy.Resource(env, DOCTORS)
env.process(door(env, nurses, doctors))
env.run()
print(f"Mean visit: {sum(visits) / len(visits):.1f} minutes")
