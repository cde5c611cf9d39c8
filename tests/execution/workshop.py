"""A module with many kinds of state, and what a caller might do to it."""

import numpy as np

import simopt_rs as rs

SETTINGS = {"delta": 5, "n0": 3, "rare": 1, "seed": 1}
WORKSHOP = """
import collections, dataclasses, enum, functools, os, pathlib, random, tempfile, threading, typing
import numpy as np

# What belongs to the process. Each holds the id of the process that made it.
def marked(path):
    pathlib.Path(path, "maker").write_text(str(os.getpid()))
    return path
WORK = pathlib.Path(marked(tempfile.mkdtemp()))
CONFIG = {"folder": marked(tempfile.mkdtemp()), "rate": 1, "old": 1, "lock": threading.Lock()}
COMMAND = ["plant", marked(tempfile.mkdtemp())]
HANDLE, NAME = tempfile.mkstemp()
os.write(HANDLE, str(os.getpid()).encode())
PID, ADDRESS, SOURCE = os.getpid(), ("localhost", os.getpid()), open(__file__)
@dataclasses.dataclass(slots=True)
class Site:
    folder: str
    rent: int = 1
SITE = Site(marked(tempfile.mkdtemp()))
_late = None
def late():
    global _late
    _late = _late or marked(tempfile.mkdtemp())
    return _late

# Data that differ between imports, and that all processes must share.
CITIES = [(random.random(), random.random()) for _ in range(5)]
DEMAND = np.random.default_rng().random(3)
LOADS = {name: random.randrange(10**9) for name in "abcde"}
ORDER = list({"north", "east", "south", "west", "up", "down"})

# Objects that are tied to each other.
STATE = np.zeros(6).reshape(2, 3)
QUEUES, WINDOW = STATE[0], STATE[1]
JOBS = np.zeros(2, dtype=[("due", "M8[D]"), ("work", "f8")])
WORK_LEFT = JOBS["work"]
DEFAULTS = SETTINGS = {"shift": 1}
RATES = {"day": 1}
price_of = functools.partial(dict.get, RATES)
PRIORITY, OPEN = {"a": 1, "b": 2}, {"north", "east"}

class Shift(enum.Enum):
    DAY, NIGHT = 1, 2
WAGES = {Shift.DAY: 1}
COUNTS = collections.defaultdict(int)

@dataclasses.dataclass(eq=False)
class Machine:
    speed: int
    spares = 1
MACHINES = [Machine(1), Machine(2)]

def fifo(): return 1
def lifo(): return 2
RULE = fifo
def fee(servers: int = 1): return servers
fee.unit = 1
@functools.cache
def price(n): return n
price.unit = 2

@functools.singledispatch
def size(item): return 1

def cost(machine, scenario):
    STATE[:] = 0
    QUEUES[:], WINDOW[:] = machine.speed, scenario.rng().random()
    WORK_LEFT[:] = scenario.index
    folders = WORK, CONFIG["folder"], COMMAND[1], SITE.folder, late()
    makers = [int(pathlib.Path(each, "maker").read_text()) for each in folders]
    makers += [int(os.pread(HANDLE, 20, 0)), PID, ADDRESS[1]]
    return {
        "cost": STATE.sum(),
        **{f"own {k}": maker == os.getpid() for k, maker in enumerate(makers)},
        "file": os.fstat(SOURCE.fileno()).st_size,
        "drawn": CITIES[3][1] + DEMAND[2] + sum(LOADS.values()),
        "order": sum(7**k * ord(name[0]) for k, name in enumerate(ORDER)),
        "config": CONFIG["rate"] + 10 * ("old" in CONFIG),
        "rebound": SETTINGS["shift"] + 10 * DEFAULTS["shift"],
        "jobs": JOBS["work"].sum(),
        "rent": SITE.rent,
        "held": price_of("day"),
        "first": PRIORITY[next(iter(PRIORITY))],
        "tables": len(OPEN) + 10 * WAGES.get(Shift.NIGHT, 0) + 100 * COUNTS["a"],
        "machine": MACHINES.index(machine) + 10 * machine.spares,
        "rule": RULE() + 10 * (RULE is lifo) + 100 * fifo(),
        "fee": typing.get_type_hints(fee)["servers"]("3") * fee.unit * fee(),
        "size": size("text") + 10 * size(0),
        "price": price(1) * price.unit,
    }
"""
EXPECTED = {
    "config": 5,
    "rebound": 13,
    "rent": 6,
    "held": 4,
    "first": 2,
    "tables": 763,
    "machine": 31,
    "rule": 112,
    "fee": 30,
    "size": 18,
}


def changed(shop):
    shop.CONFIG["rate"] = 5
    del shop.CONFIG["old"]
    shop.SETTINGS = {"shift": 3}
    shop.RATES["day"], shop.SITE.rent = 4, 6
    shop.PRIORITY["a"] = shop.PRIORITY.pop("a")
    shop.OPEN.add("west")
    shop.WAGES[shop.Shift.NIGHT], shop.COUNTS["a"] = 6, 7
    shop.MACHINES[1].speed, shop.Machine.spares = 9, 3
    shop.RULE = shop.lifo
    shop.fee.unit, shop.fee.__defaults__ = 5, (2,)
    shop.size.register(str, lambda _: 8)
    shop.WINDOW = shop.STATE[1, 1:]
    return shop


def assert_like_serial(shop, **options):
    """The serial run comes first, and leaves its traces in the module."""
    question = {"objective": "cost", "verify": False, **SETTINGS}
    serial = rs.select(shop.cost, shop.MACHINES, **question)
    assert {name: serial.outputs[name][1][0] for name in EXPECTED} == EXPECTED
    parallel = rs.select(shop.cost, shop.MACHINES, **question, **options)
    for name, samples in serial.outputs.items():
        np.testing.assert_array_equal(parallel.outputs[name][1], samples[1], err_msg=name)
    assert parallel.outputs == serial.outputs
