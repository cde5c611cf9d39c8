"""Common random numbers for code that draws from generators of its own: a stream per call site.

With one generator, a design that serves one customer sooner shifts every later draw. While a
replication runs, the functions of `random` and `numpy.random` are therefore replaced by ones that
look where they are called from, and draw from a stream of the scenario that is named after that.

Which stream serves a call is settled before the draw, and no number is served twice. So every draw
is a fresh one of the right distribution, however well or badly the names keep two designs in step.
"""
