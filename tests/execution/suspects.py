"""Faulty models, and sound ones that look like them. Each is made afresh, for designs 1 to 3."""

import decimal
import itertools
import random
import time
from collections import deque
from types import SimpleNamespace

import numpy as np

GLOBALS = {"seed_globals": True}


def never_cleared(draw):
    def make():
        waits = []

        def model(staff, scenario):
            waits.extend(draw(scenario) / staff for _ in range(20))
            return sum(waits) / len(waits)

        return model

    return make


def never_cleared_with_one_generator():
    generator = np.random.default_rng(1)
    return never_cleared(lambda _: generator.exponential())()


def count_on_a_class():
    class Tally:
        lost = 0

    def model(beds, scenario):
        Tally.lost += int(scenario.rng().poisson(9 / beds))
        return Tally.lost // 50

    return model


def queue_left_over():
    queue = deque(maxlen=30)

    def model(staff, scenario):
        queue.extend(scenario.rng().exponential(1 / staff, 3))
        return sum(queue)

    return model


def array_never_zeroed():
    busy = np.zeros(3)

    def model(staff, scenario):
        busy[:] = 0.5 * busy + scenario.rng().random(3) / staff
        return busy.sum()

    return model


def set_after_use():
    settings = SimpleNamespace(staff=5)

    def model(staff, scenario):
        wait = scenario.rng().exponential() / settings.staff
        settings.staff = staff
        return wait

    return model


def kept_by_a_library():
    context = decimal.Context(prec=12)

    def model(staff, scenario):
        if staff == 3:
            context.prec = 2
        return float(context.divide(staff, 7)) + scenario.rng().random()

    return model


def misspelt(draw):
    def make():
        settings = SimpleNamespace(spares=20)

        def model(spares, scenario):
            settings.spare = spares
            return settings.spares + draw(scenario)

        return model

    return make


def reseeding(seed, draw):
    def model(staff, _):
        seed()
        return draw() / staff

    return lambda: model


def own_generator(make):
    return lambda: lambda staff, _: make().random() / staff


def from_streams(scenario):
    return scenario.rng().exponential()


LEAKS, IDENTICAL, RESEEDS = "leaks state", "identical output", "reseeds itself"
#: How to make the model, the options that it needs, the cause, and a part of the evidence.
FAULTY = {
    "a list never cleared": (never_cleared(lambda _: random.random()), GLOBALS, LEAKS, "waits"),
    "the same, unseeded": (never_cleared(lambda _: random.random()), {}, LEAKS, "waits"),
    "the same, with one generator": (never_cleared_with_one_generator, {}, LEAKS, "waits"),
    "a count on a class": (count_on_a_class, {}, LEAKS, "Tally.lost"),
    "a queue left over": (queue_left_over, {}, LEAKS, "queue"),
    "an array never zeroed": (array_never_zeroed, {}, LEAKS, "busy"),
    "a setting made after its use": (set_after_use, {}, LEAKS, "settings.staff"),
    "a setting kept by a library": (kept_by_a_library, {}, LEAKS, "at first"),
    "a misspelt setting": (misspelt(lambda _: random.random()), GLOBALS, IDENTICAL, "misspelt"),
    "the same, of counts": (misspelt(lambda s: s.rng().poisson(30)), {}, IDENTICAL, "misspelt"),
    "the same, deterministic": (misspelt(lambda _: 0), {}, IDENTICAL, "misspelt"),
    "the same, of lists": (
        lambda: lambda _, s: {"waits": s.rng().random(s.index % 9)},
        {"objective": "p90(waits)"},
        IDENTICAL,
        "misspelt",
    ),
    "the same, on cases": (misspelt(lambda s: s.case), {"cases": range(60)}, IDENTICAL, "misspelt"),
    "random.seed": (reseeding(lambda: random.seed(42), random.random), GLOBALS, RESEEDS, "(42)"),
    "numpy.random.seed": (reseeding(lambda: np.random.seed(0), np.random.rand), {}, RESEEDS, "(0)"),
    "default_rng": (own_generator(lambda: np.random.default_rng(7)), {}, RESEEDS, "rng(7)"),
    "RandomState": (own_generator(lambda: np.random.RandomState(7)), {}, RESEEDS, "State(7)"),
}


def timing(digits):
    def make():
        log = []

        def model(size, _):
            started = time.perf_counter()
            sorted(range(300 * size), reverse=True)
            log.append(size)
            return round(1e4 * (time.perf_counter() - started), digits)

        return model

    return make


def one_generator():
    generator, calls = np.random.default_rng(), []

    def model(x, _):
        calls.append(x)
        return x + generator.normal()

    return model


def generator_made_on_first_use():
    held = SimpleNamespace(generator=None)

    def model(x, _):
        held.generator = held.generator or np.random.default_rng(1)
        return x + held.generator.normal()

    return model


def unseeded_event(draw):
    """Its few values are long, and so look as if they could not agree by chance."""

    def make():
        log = []

        def model(x, _):
            log.append(x)
            return x / 7 + (draw() < 0.1)

        return model

    return make


def with_a_cache_and_a_log():
    cache, log, runs = {}, [], itertools.count()

    def model(x, scenario):
        log.append(next(runs))
        return cache.setdefault(x, x**0.5) * from_streams(scenario)

    return model


def cleared_list():
    waits = []

    def model(staff, scenario):
        waits.clear()
        waits.extend(scenario.rng().exponential(1 / staff, 20))
        return sum(waits) / len(waits)

    return model


def seeded_from_the_scenario(x, scenario):
    return x + 50 * (np.random.default_rng(scenario.seed).random() < 1e-4)


def fixed_layout_and_rare_event(x, scenario):
    return x * np.random.default_rng(0).random() + 50 * (scenario.rng().random() < 1e-4)


def differs_late(x, scenario):
    return scenario.rng().normal() + x * (scenario.index >= 250)


def same_average(rule, scenario):
    """As with the order of service, which changes who waits, and not the total."""
    mean, gap = scenario.rng().integers(10, 99, 2)
    return {"waits": [mean - rule * gap, mean + rule * gap]}


def seeded_classifier(depth, scenario):
    return depth + np.random.default_rng(0).random() * scenario.case / 100 > 2


def plain(model):
    return lambda: model


UNREPEATABLE, NO_EVENT = "not repeatable", "very rare events"
#: How to make the model, its options, and a part of the note that it should get.
SOUND = {
    "a timing": (timing(12), {}, "a timing"),
    "one generator for all runs": (one_generator, {}, UNREPEATABLE),
    "a generator made on first use": (generator_made_on_first_use, {}, UNREPEATABLE),
    "deterministic": (plain(lambda x, _: (x - 2) ** 2), {}, "is deterministic"),
    "a cache and a log": (with_a_cache_and_a_log, {}, ""),
    "a list that is cleared": (cleared_list, {}, ""),
    "a rare event, own seeding": (plain(seeded_from_the_scenario), {}, NO_EVENT),
    "a rare event, fixed layout": (plain(fixed_layout_and_rare_event), {}, NO_EVENT),
    "a rare event, never seen": (plain(lambda x, _: random.random() < 1e-5 * x), GLOBALS, NO_EVENT),
    "designs that seldom differ": (plain(differs_late), {}, "differ on scenario 250"),
    "lists with equal averages": (plain(same_average), {"objective": "p90(waits)", "delta": 9}, ""),
    "a fixed seed on easy cases": (plain(seeded_classifier), {"cases": range(60)}, "scenario.case"),
    "cases that all designs pass": (plain(lambda *_: 1), {"cases": range(60)}, "scenario.case"),
    "failures that tie": (plain(lambda x, s: s.rng().random() < 0.5 + 1e-5 * x), {}, "the same"),
}
