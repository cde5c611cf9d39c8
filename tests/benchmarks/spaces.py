"""Noisy problems to search, with the true gap of any design."""

import functools
import itertools

import numba
import numpy as np
from scipy import optimize

import simopt_rs as rs
from models import inventory
from tests.benchmarks.search import Bakery
from tests.oracles import inventory_cost

#: The scenarios on which a design is judged, where its mean has no closed form.
REFERENCE = 20_000


class Problem:
    """A cost to minimise. `draw` gives arrays with a row for each of `size` scenarios, and
    `outputs` gives each output of a design for each of them."""

    constraints, exact, where = (), (), None

    def model(self, design, scenario):
        outputs = self.outputs(list(design.values()), *self.draw(scenario.rng, 1))
        return {name: float(np.ravel(values)[0]) for name, values in outputs.items()}

    @functools.cached_property
    def reference(self):
        rng = np.random.default_rng(0)
        return self.draw(lambda _: rng, REFERENCE)

    def means(self, x):
        return {name: np.mean(each) for name, each in self.outputs(x, *self.reference).items()}

    def excess(self, x):
        """By how much the design breaks each limit; below 0 if it meets it."""
        means = self.means(x)
        return np.array([c.sign * (means[c.output] - c.limit) for c in self.constraints])

    def gap(self, design):
        """How far a design is from the optimum. It is NaN for none, or for an infeasible one."""
        if design is None or (self.where and not self.where(design)):
            return np.nan
        x = list(design.values())
        if self.constraints and any(self.excess(x) > [c.tolerance for c in self.constraints]):
            return np.nan
        # Within its tolerance a design can be cheaper than the optimum, which earns no credit.
        return max(self.means(x)["cost"] - self.optimum, 0)

    def minimum_near(self, guess, **settings):
        """The least cost, for a smooth problem whose parameters are all real."""
        found = optimize.minimize(
            lambda x: self.means(x)["cost"], guess, method="COBYQA", **settings
        )
        return found.fun

    def minimum_by_steps(self, guess):
        """The least cost of whole numbers, by moving to the best neighbour until none is better."""
        cost = functools.cache(lambda x: self.means(x)["cost"])
        here, best = None, tuple(guess)
        while best != here:
            here = best
            best = min([here, *itertools.product(*(range(x - 1, x + 2) for x in here))], key=cost)
        return cost(best)

    def minimum_among(self, *levels):
        """The least cost among the feasible combinations, which are tried from the cheapest."""
        costs = {x: self.means(x)["cost"] for x in itertools.product(*levels)}
        return next(costs[x] for x in sorted(costs, key=costs.get) if all(self.excess(x) <= 0))


@numba.njit(cache=True)
def _daily_costs(s, extra, stock, demands, lead_times, warm_up):
    """Means per day of orders, units ordered, held, newly short and backlogged, under (s, S).

    The position is reviewed after each day's demand. Orders take their lead times in turn.
    """
    days = len(demands)
    arriving, totals = np.zeros(days), np.zeros(5)
    position, orders = stock, 0
    for day in range(days):
        stock += arriving[day] - demands[day]
        position -= demands[day]
        amount = 0.0
        if position <= s:
            amount = s + extra - position
            due = day + 1 + lead_times[orders]
            if due < days:
                arriving[due] += amount
            position += amount
            orders += 1
        if day >= warm_up:
            totals[0] += amount > 0
            totals[1] += amount
            totals[2] += max(stock, 0)
            totals[3] += min(max(-stock, 0), demands[day])
            totals[4] += max(-stock, 0)
    return totals / (days - warm_up)


@numba.njit(cache=True)
def _inventory_costs(prices, s, extra, stock, demands, lead_times, warm_up):
    costs = np.empty(len(demands))
    for k in range(len(demands)):
        costs[k] = (
            prices * _daily_costs(s, extra, stock, demands[k], lead_times[k], warm_up)
        ).sum()
    return costs


class Continuous(Problem):
    """SimOpt's SSCONT-1: exponential demand and Poisson lead times, over 100 days."""

    name, delta = "(s, S), continuous", 2.0
    space = (("s", rs.Real(0, 2000)), ("extra", rs.Real(1, 1000)))
    prices = np.array([36.0, 2, 1, 4, 0])

    def draw(self, rng, size):
        return rng("demand").exponential(100, (size, 120)), rng("lead").poisson(6, (size, 120))

    def outputs(self, x, demands, lead_times):
        s, extra = map(float, x)
        return {"cost": _inventory_costs(self.prices, s, extra, s, demands, lead_times, 20)}

    @functools.cached_property
    def optimum(self):
        return self.minimum_near([500, 90], options={"initial_tr_radius": 50, "final_tr_radius": 1})


class Discrete(Problem):
    """The warehouse of models/inventory.py with a lead time of two days."""

    name, delta = "(s, S), discrete", 0.2
    space = (("s", rs.Integer(0, 100)), ("extra", rs.Integer(1, 150)))
    costs = inventory.ORDER_COST, inventory.HOLDING_COST, inventory.BACKLOG_COST
    prices = np.array([costs[0], 0, costs[1], 0, costs[2]], dtype=float)

    def draw(self, rng, size):
        demands = rng("demand").poisson(inventory.DAILY_DEMAND, (size, 300)).astype(float)
        return demands, np.full((size, 300), 2)

    def outputs(self, x, demands, lead_times):
        s, extra = map(float, x)
        # A long warm-up, so that the order cycle has forgotten its start.
        return {
            "cost": _inventory_costs(self.prices, s, extra, s + extra, demands, lead_times, 100)
        }

    def means(self, x):
        s, extra = x
        return {"cost": inventory_cost(s, s + extra, 2, inventory.DAILY_DEMAND, *self.costs)}

    @functools.cached_property
    def optimum(self):
        return self.minimum_among(range(15, 30), range(35, 55))


class Baking(Problem):
    """How many of six products to bake, for Poisson demand."""

    name, delta, optimum = "Bakery", 1.0, Bakery.optimum
    space = tuple((f"product {k}", rs.Integer(0, 400)) for k in range(6))

    def draw(self, rng, size):
        return (rng("demand").poisson(Bakery.demand, (size, 6)),)

    def outputs(self, x, demand):
        return {"cost": sum(x) - np.minimum(x, demand) @ (1 + Bakery.margin)}

    def means(self, x):
        return {"cost": Bakery.costs[x, range(6)].sum()}


class Staffing(Problem):
    """The staff of four shifts, who may turn away 5 % of the calls."""

    name, delta = "Staffing", 1.0
    space = tuple((f"shift {k}", rs.Integer(1, 40)) for k in range(4))
    constraints, exact = (rs.AtMost("lost", 0.05, tolerance=0.005),), ("cost",)
    demand, wages = np.array([50, 130, 95, 35]), np.array([1, 1.1, 1.3, 1.8])

    def draw(self, rng, size):
        busy = rng("weather").gamma(25, 1 / 25, (size, 4))
        return (rng("calls").poisson(self.demand * busy),)

    def outputs(self, x, calls):
        lost = (calls - 8 * np.array(x)).clip(0).sum(axis=1) / self.demand.sum()
        return {"cost": self.wages @ x, "lost": lost}

    @functools.cached_property
    def optimum(self):
        return self.minimum_among(range(6, 11), range(17, 23), range(12, 17), range(3, 7))


class Appointments(Problem):
    """The minutes between seven patients, who wait, while the doctor idles and works late."""

    name, delta = "Appointments", 1.0
    space = tuple((f"slot {k}", rs.Real(0, 60)) for k in range(6))

    def draw(self, rng, size):
        return (rng("consultations").lognormal(np.log(15), 0.4, (size, 7)),)

    def outputs(self, x, minutes):
        wait = cost = 0
        for slot, needed in zip(x, minutes.T, strict=False):
            delay = wait + needed - slot
            wait = delay.clip(0)
            cost = cost + wait + 2 * (wait - delay)
        overtime = (sum(x) + wait + minutes[:, -1] - 120).clip(0)
        return {"cost": cost + 1.5 * overtime}

    @functools.cached_property
    def optimum(self):
        return self.minimum_near([15] * 6, options={"final_tr_radius": 0.01})


class Replacement(Problem):
    """At what age to replace three parts that wear out, and which grade to buy, over 100 months."""

    name, delta = "Replacement", 0.3
    space = (
        *((f"age {k}", rs.Real(1, 40)) for k in range(3)),
        ("grade", rs.Categorical(["basic", "standard", "premium"])),
    )
    #: By grade: the factors on a part's life and on its price.
    grades = (("basic", (0.7, 0.8)), ("standard", (1, 1)), ("premium", (1.35, 1.25)))
    lives, prices, breakdowns = np.array([10, 16, 25]), np.array([30, 60, 80]), 200

    def draw(self, rng, size):
        return (rng("wear").weibull(3, (min(size, 4000), 3, 100)),)

    def outputs(self, x, wear):
        longer, dearer = dict(self.grades)[x[3]]
        ages, lives = np.array(x[:3])[:, None], wear * longer * self.lives[:, None]
        in_time = np.minimum(lives, ages).cumsum(axis=2) < 100
        costs = dearer * self.prices[:, None] + self.breakdowns * (lives < ages)
        return {"cost": (costs * in_time).sum(axis=(1, 2)) / 100}

    @functools.cached_property
    def optimum(self):
        """The parts do not affect each other, so each age is found alone."""
        ages = [1.35 * life / 2 for life in self.lives]
        for k, life in enumerate(self.lives):
            tried = [[*ages[:k], age, *ages[k + 1 :]] for age in life * np.linspace(0.5, 1, 26)]
            ages = min(tried, key=lambda each: self.means([*each, "premium"])["cost"])
        return self.means([*ages, "premium"])["cost"]


@numba.njit(cache=True)
def _makespans(buffers, times):
    spans = np.empty(len(times))
    for k, needed in enumerate(times):
        left = np.zeros((len(needed) + 1, len(buffers) + 2))
        for job in range(1, len(needed) + 1):
            for station in range(1, len(buffers) + 2):
                started = max(left[job - 1, station], left[job, station - 1])
                left[job, station] = started + needed[job - 1, station - 1]
                if station <= len(buffers):
                    room_from = left[max(job - buffers[station - 1] - 1, 0), station + 1]
                    left[job, station] = max(left[job, station], room_from)
        spans[k] = left[-1, -1]
    return spans


class Buffers(Problem):
    """Where to put 16 buffer places in a line of five stations, to finish 200 jobs soonest."""

    name, delta = "Buffers", 1.0
    space = tuple((f"buffer {k}", rs.Integer(0, 16)) for k in range(4))
    minutes = np.array([0.7, 1.0, 0.8, 0.95, 1.0])

    def overrun(self, design):
        return sum(design.values()) - 16

    def where(self, design):
        return self.overrun(design) <= 0

    def draw(self, rng, size):
        return (rng("work").exponential(self.minutes, (min(size, 2000), 200, 5)),)

    def outputs(self, x, times):
        return {"cost": _makespans(np.array(x), times)}

    @functools.cached_property
    def optimum(self):
        firsts = itertools.product(range(2, 5), range(3, 6), range(3, 6))
        return min(self.means([*x, 16 - sum(x)])["cost"] for x in firsts)


class Microgrid(Problem):
    """Solar panels and a battery of two kinds, which may leave 5 % of a month's load unserved."""

    name, delta = "Microgrid", 1.0
    space = (
        ("panels", rs.Integer(5, 80)),
        ("battery", rs.Real(0, 100)),
        ("kind", rs.Categorical(["lead", "lithium"])),
    )
    constraints, exact = (rs.AtMost("unserved", 0.05, tolerance=0.005),), ("cost",)
    #: By kind: the price of a kWh, and the share of a charge that comes back.
    kinds = (("lead", (0.7, 0.7)), ("lithium", (0.8, 0.95)))

    def draw(self, rng, size):
        size = min(size, 4000)
        return rng("sun").beta(2, 1.5, (size, 30)), rng("load").gamma(16, 20 / 16, (size, 30))

    def outputs(self, x, sun, load):
        panels, capacity, kind = x
        price, efficiency = dict(self.kinds)[kind]
        charge, unserved = capacity / 2, 0
        for made, used in zip(panels * sun.T, load.T, strict=True):
            surplus = made - 0.4 * used
            charge = np.minimum(charge + np.minimum(surplus, efficiency * surplus), capacity)
            charge = charge - 0.6 * used
            unserved, charge = unserved - np.minimum(charge, 0), np.maximum(charge, 0)
        return {"cost": panels + price * capacity, "unserved": unserved / 600}

    def cheapest_with(self, panels):
        battery = optimize.brentq(lambda kwh: self.excess([panels, kwh, "lithium"])[0], 0, 100)
        return self.means([panels, battery, "lithium"])["cost"]

    @functools.cached_property
    def optimum(self):
        return min(map(self.cheapest_with, range(36, 52)))


class Seats(Problem):
    """How many of a flight's 150 seats to keep from each cheaper fare, and how far to overbook."""

    name, delta = "Seats", 20.0
    space = (*((f"keep {k}", rs.Integer(0, 150)) for k in range(3)), ("extra", rs.Integer(0, 60)))
    #: From the cheapest fare, which books first.
    fares, demand = np.array([90, 150, 240, 400]), np.array([90, 55, 35, 15])

    def draw(self, rng, size):
        interest = rng("interest").gamma(12, 1 / 12, (size, 4))
        return rng("bookings").poisson(self.demand * interest), rng("shows").beta(45, 5, size)

    def outputs(self, x, requests, shows):
        sold = revenue = 0
        for fare, kept, wanted in zip(self.fares, [*x[:3], 0], requests.T, strict=True):
            taken = np.minimum(wanted, np.maximum(150 + x[3] - kept - sold, 0))
            sold, revenue = sold + taken, revenue + fare * taken
        return {"cost": 500 * (sold * shows - 150).clip(0) - revenue}

    @functools.cached_property
    def optimum(self):
        return self.minimum_by_steps([105, 48, 13, 13])


class Project(Problem):
    """The mean days to buy for each of eight tasks, where haste is dear and so is a late end."""

    name, delta = "Project", 0.3
    space = tuple((f"task {k}", rs.Real(0.2, 20, log=True)) for k in range(8))
    haste = np.array([4, 9, 1, 6, 2, 12, 3, 5])
    paths = ((0, 3, 7), (0, 2, 4, 7), (1, 4, 7), (1, 5), (0, 2, 5), (6,))

    def draw(self, rng, size):
        return (rng("tasks").gamma(3, 1 / 3, (size, 8)),)

    def outputs(self, x, work):
        days = work * x
        end = np.max([days[:, path].sum(axis=1) for path in self.paths], axis=0)
        return {"cost": 2 * end + (self.haste / x).sum()}

    @functools.cached_property
    def optimum(self):
        return self.minimum_near([2.0] * 8, options={"initial_tr_radius": 0.3})


class Spares(Problem):
    """The spare parts at four sites, and at a depot that sends them on at a price."""

    name, delta = "Spares", 0.5
    space = tuple((site, rs.Integer(0, 60)) for site in ("a", "b", "c", "d", "depot"))
    failures = np.array([4, 9, 15, 26])

    def draw(self, rng, size):
        season = rng("season").gamma(16, 1 / 16, (size, 1))
        return (rng("failures").poisson(self.failures * season),)

    def outputs(self, x, failures):
        short = (failures - x[:4]).clip(0).sum(axis=1)
        sent = np.minimum(short, x[4])
        return {"cost": sum(x) + 2 * sent + 10 * (short - sent)}

    @functools.cached_property
    def optimum(self):
        return self.minimum_by_steps([4, 9, 15, 26, 19])


class Reservoir(Problem):
    """How much water to promise each month, and below what level to ration it, by how much."""

    name, delta = "Reservoir", 0.3
    space = (("promise", rs.Real(20, 160)), ("level", rs.Real(0, 400)), ("cut", rs.Real(0, 0.9)))
    months = 100 + 70 * np.sin(np.arange(48) * np.pi / 6)

    def draw(self, rng, size):
        return (rng("rain").gamma(3, self.months / 3, (min(size, 4000), 48)),)

    def outputs(self, x, inflows):
        promise, level, cut = x
        stored, loss = 200, 0
        for inflow in inflows.T:
            stored = stored + inflow
            released = np.minimum(np.where(stored < level, 1 - cut, 1) * promise, stored)
            stored = np.minimum(stored - released, 400)
            loss = loss + (promise - released) ** 2 / 40 - released
        return {"cost": loss / 48}

    @functools.cached_property
    def optimum(self):
        options = {"initial_simplex": np.eye(4, 3) * [8, 40, 0.1] + [115, 250, 0.2]}
        options |= {"xatol": 0.5, "fatol": 0.002}
        cost = optimize.minimize(
            lambda x: self.means(x)["cost"], [115, 250, 0.2], method="Nelder-Mead", options=options
        )
        return cost.fun


class Bottling(Problem):
    """The millilitres to aim at, the line's speed and its nozzle, if 3 % may hold under 500."""

    name, delta = "Bottling", 0.5
    space = (
        ("aim", rs.Real(495, 560)),
        ("speed", rs.Real(1, 10)),
        ("nozzle", rs.Categorical(["plain", "metered"])),
    )
    constraints, exact = (rs.AtMost("short", 0.03, tolerance=0.005),), ("cost",)
    #: By nozzle: its price per bottle, and the factor on the scatter of the fill.
    nozzles = (("plain", (0, 1)), ("metered", (3, 0.5)))

    def draw(self, rng, size):
        size = min(size, 2000)
        return rng("drift").normal(0, 2, (size, 1)), rng("fill").normal(0, 1, (size, 200))

    def outputs(self, x, drift, scatter):
        aim, speed, nozzle = x
        price, factor = dict(self.nozzles)[nozzle]
        fills = aim + drift + factor * (2 + 1.5 * speed) * scatter
        return {"cost": aim + 60 / speed + price, "short": (fills < 500).mean(axis=1)}

    def cheapest_with(self, speed, nozzle):
        aim = optimize.brentq(lambda ml: self.excess([ml, speed, nozzle])[0], 495, 560, xtol=0.005)
        return self.means([aim, speed, nozzle])["cost"]

    @functools.cached_property
    def optimum(self):
        speeds = np.arange(4, 8.5, 0.5)
        return min(self.cheapest_with(x, nozzle) for x in speeds for nozzle, _ in self.nozzles)


class Contracts(Problem):
    """The power to buy ahead for three seasons, if a year's mean overspend may be 8."""

    name, delta = "Contracts", 1.0
    space = tuple((season, rs.Real(0, 200)) for season in ("winter", "summer", "between"))
    constraints = (rs.AtMost("overspend", 8, tolerance=0.5),)
    loads, premiums = np.array([120, 60, 90]), np.array([1.15, 1.1, 1.1])

    def draw(self, rng, size):
        loads = rng("load").gamma(100, self.loads / 100, (size, 3))
        return loads, rng("market").gamma(8, 1 / 8, (size, 3))

    def outputs(self, x, loads, prices):
        short = loads - x
        bill = self.premiums @ x + (prices * np.maximum(short, short / 2)).sum(axis=1)
        return {"cost": bill, "overspend": (bill - 300).clip(0)}

    @functools.cached_property
    def optimum(self):
        limit = optimize.NonlinearConstraint(self.excess, -np.inf, 0)
        options = {"initial_tr_radius": 20, "final_tr_radius": 0.1}
        return self.minimum_near([70, 30, 50], constraints=[limit], options=options)


#: The search was tuned on these and on others.
TUNING = Continuous, Discrete, Baking, Staffing, Appointments, Seats, Project, Contracts
#: These played no part in that.
HELD_OUT = Replacement, Buffers, Microgrid, Spares, Reservoir, Bottling
