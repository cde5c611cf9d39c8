"""What a difference between two runs of a cell means, and what to do about it."""

from collections.abc import Sequence

_WHY_WORKERS_DIFFER = (
    "Likely causes are a setting that did not reach the worker, another version of a package or "
    "a data file there, looping over a set of strings, whose order differs between processes, or "
    "state that one replication leaves for the next."
)


def leaks(evidence: str, changed: Sequence[str] = ()) -> str:
    seen = f" It changes {', '.join(changed[:5])}." if changed else ""
    return (
        "The model leaks state from one replication into the next, so the answer may be wrong: "
        f"{evidence}.{seen} The likely cause is a parameter that is set on a module, a class or a "
        "shared object for some alternatives only, or a list or counter that is never reset. Set "
        "every parameter, and start from fresh objects, in each replication."
    )


def why_workers_differ(left_behind: Sequence[str]) -> str:
    return f"{not_carried(left_behind)} {_WHY_WORKERS_DIFFER}".strip()


def not_carried(names: Sequence[str]) -> str:
    if not names:
        return ""
    return (
        f"These cannot be pickled, so the workers have them as importing leaves them, without any "
        f"later change: {', '.join(names[:8])}."
    )


def unchecked(cell: object, problem: object) -> str:
    return (
        f"The model could not be checked: when {cell} was run again in this process, it "
        f"{str(problem).rstrip('.')}. If that is to be expected, pass verify=False (--no-verify)."
    )


def not_repeatable(evidence: str, draws_globals: bool) -> str:
    cause = (
        "It draws from the global random or numpy.random, perhaps inside a library: pass "
        "seed_globals=True (--seed-globals)."
        if draws_globals
        else "The likely cause is a generator that the scenario does not seed: one made with no "
        "seed, or made once outside the model. Draw from scenario.rng(name), and give "
        "scenario.seed to each library that takes a seed. If there is none, look for state that "
        "one replication leaves for the next."
    )
    return (
        f"The model is not repeatable: {evidence}. The same seed will give another run, and common "
        f"random numbers save less than they could. {cause}"
    )


def ignores_its_seed(replications: int, seed_globals: bool) -> str:
    cause = (
        "the model or a library reseeds the generators after seed_globals has, as random.seed(42) "
        "and salabim's Environment() do: give it scenario.seed"
        if seed_globals
        else "it has a fixed seed inside, or uses a library that has: give it scenario.seed"
    )
    return (
        f"The model seems to ignore its seed: each alternative gave the same output on all of its "
        f"{replications:,} or more scenarios. That is right for a deterministic model, or for very "
        f"rare events. Otherwise {cause}."
    )


def varies(evidence: str) -> str:
    return (
        f"The model is not repeatable, or leaks state from one replication into the next, so the "
        f"answer may be wrong: {evidence}. Look for a parameter that is set for some alternatives "
        "only, and for a generator that the scenario does not seed. rs.check tells these apart."
    )


def unlike_checkpoint(path: object, cell: object, held: str, now: str) -> str:
    return (
        f"The checkpoint {path} holds {held} for {cell}, but the model now gives {now}. The model, "
        "its data or a package has changed. Undo that, or use a new file; this one is intact, and "
        "rs.analyze reads it."
    )
