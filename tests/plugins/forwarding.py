"""Subclasses of the abstract classes that know a built-in only by its public members."""

import simopt_rs as rs

KINDS = (rs.Target, rs.Posterior, rs.Belief, rs.Allocator, rs.StoppingRule, rs.Simulator)


def _forwarding(kind):
    """It forwards what the abstract class documents, and nothing else."""

    def member(name):
        return property(lambda self: getattr(self._inner, name))

    def remember(self, inner):
        self._inner = inner

    names = {*dir(kind), *getattr(kind, "__annotations__", ())}
    members = {name: member(name) for name in names if not name.startswith("_")}
    return type(f"Forwarding{kind.__name__}", (kind,), {"__init__": remember, **members})


_FORWARDING = {kind: _forwarding(kind) for kind in KINDS}


class OwnPosterior(_FORWARDING[rs.Posterior]):
    """Its samples are rebuilt, and its beliefs are forwarded too."""

    def fit(self, samples):
        return forwarded(self._inner.fit(_rebuilt(samples)))

    def update(self, previous, samples, setting):
        return forwarded(
            self._inner.update(previous and previous._inner, _rebuilt(samples), setting)
        )


class OwnSimulator(_FORWARDING[rs.Simulator]):
    """It stays in place when the run asks for a variant."""

    def measuring(self, names):
        return OwnSimulator(self._inner.measuring(names))

    def with_timeout(self, seconds):
        limited = self._inner.with_timeout(seconds)
        return limited and OwnSimulator(limited)


def _rebuilt(samples):
    return rs.Samples(list(samples), samples.labels, context=samples.context)


def forwarded(strategy, beliefs=True):
    if isinstance(strategy, rs.Posterior) and beliefs:
        return OwnPosterior(strategy)
    if isinstance(strategy, rs.Simulator):
        return OwnSimulator(strategy)
    [kind] = (each for each in KINDS if isinstance(strategy, each))
    return _FORWARDING[kind](strategy)
