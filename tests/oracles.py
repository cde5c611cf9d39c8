"""Exact answers for the example models, worked out without the package."""

import itertools
import math

import numpy as np
from scipy import sparse, stats
from scipy.sparse.linalg import spsolve


def inventory_cost(s, S, lead_time, demand, order_cost, holding_cost, backlog_cost):
    """The long-run daily cost with a fixed lead time, from the chain of positions after review."""
    levels = np.arange(s + 1, S + 1)
    moves = stats.poisson.pmf(levels[:, None] - levels, demand)
    ordering = 1 - moves.sum(axis=1)
    moves[:, -1] += ordering
    shares = _stationary(sparse.csr_array(moves - np.eye(len(levels))))
    used = np.arange(400)
    left = levels[:, None] - used
    costs = holding_cost * left.clip(0) + backlog_cost * (-left).clip(0)
    expected = costs @ stats.poisson.pmf(used, demand * (lead_time + 1))
    return shares @ (order_cost * ordering + expected)


def erlang_c_wait(servers, arrival_rate, service_time):
    load = arrival_rate * service_time
    busy = load**servers / math.factorial(servers) / (1 - load / servers)
    waits = busy / (busy + sum(load**k / math.factorial(k) for k in range(servers)))
    return waits * service_time / (servers - load)


def line_throughput(rates, buffers):
    """From the chain of jobs past station 1 and past station 2, blocked ones included."""
    b2, b3 = buffers
    states = [
        (i, j)
        for i, j in itertools.product(range(b2 + 2), range(b3 + 2))
        if i + (j > b3) <= b2 + 1  # A job blocked at station 2 still takes up room there.
    ]
    number = {state: k for k, state in enumerate(states)}
    generator = sparse.dok_array((len(states), len(states)))
    for (i, j), k in number.items():
        for rate, after in zip(rates, [(i + 1, j), (i - 1, j + 1), (i, j - 1)], strict=True):
            if after in number:
                generator[k, number[after]] += rate
                generator[k, k] -= rate
    shares = _stationary(generator.tocsr())
    return rates[2] * sum(share for share, (_, j) in zip(shares, states, strict=True) if j)


def _stationary(generator):
    size = generator.shape[0]
    equations = sparse.vstack([generator.T.tocsr()[:-1], np.ones((1, size))], format="csc")
    return spsolve(equations, np.eye(size)[-1])
