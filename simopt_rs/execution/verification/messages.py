"""What the checks can find, and what to do about each.

A fault's first sentence is short, as it goes into the first line of the result.
"""

import enum
from collections.abc import Sequence
from typing import NamedTuple

from simopt_rs.core.prose import series
from simopt_rs.core.samples.outputs import UNNAMED

_FIND_THE_SETTING = "Look for a misspelt setting, or for one that is read before it is set."


class Kind(enum.Enum):
    #: The answer is not valid.
    FAULT = enum.auto()
    #: No fault has been shown, but the same seed will not give the answer again.
    UNREPEATABLE = enum.auto()
    #: Worth knowing, and no more.
    NOTE = enum.auto()
    #: The model here is not the one that gave the cell, so the run must not go on.
    UNLIKE_WORKER = enum.auto()
    UNLIKE_CHECKPOINT = enum.auto()


class Finding(NamedTuple):
    kind: Kind
    text: str


def recalled(caveat: str) -> Finding:
    """What an earlier run has left in its checkpoint."""
    if caveat.startswith("The model leaks state"):
        return Finding(Kind.FAULT, caveat)
    return Finding(Kind.UNREPEATABLE, caveat)


def leaks(evidence: str, changed: Sequence[str]) -> Finding:
    if changed:
        seen = f" It changes {', '.join(changed[:5])}."
    else:
        seen = ""
    return Finding(
        Kind.FAULT,
        f"The model leaks state between replications. For example, {evidence}.{seen} The likely "
        "cause is a list or a counter that is never reset, or a parameter that is set for some "
        "alternatives only. Set every parameter, and start from fresh objects, in each "
        "replication.",
    )


def reseeds(call: str, scenarios: int) -> Finding:
    return Finding(
        Kind.FAULT,
        f"The model reseeds itself. A call of {call} makes it ignore its seed, so the "
        f"{scenarios:,} or more replications of each alternative are copies of one. Remove that "
        "call, or give it scenario.seed. If a library makes it, give the library scenario.seed.",
    )


def identical(alternatives: int, scenarios: int) -> Finding:
    return Finding(
        Kind.FAULT,
        f"{_all_agree(alternatives, scenarios)}, so the alternative probably never reaches the "
        f"model. {_FIND_THE_SETTING} If it does arrive, then it made no difference on these "
        "scenarios, and there is nothing to choose by.",
    )


def never_used(alternatives: int, scenarios: int) -> Finding:
    return Finding(
        Kind.FAULT,
        f"{_all_agree(alternatives, scenarios)}, and the model was seen to make no use of its "
        f"alternative. {_FIND_THE_SETTING}",
    )


def _all_agree(alternatives: int, scenarios: int) -> str:
    return (
        f"All the alternatives give identical output. The {alternatives:,} of them agree exactly "
        f"on each of {scenarios:,} or more scenarios"
    )


def tied_so_far(outputs: Sequence[str], scenarios: int) -> Finding:
    return Finding(
        Kind.NOTE,
        f"All the alternatives tied in {_quoted(outputs)} on the {scenarios:,} scenarios that "
        "there was room for. Either they differ only now and then, or the alternative does not "
        "reach the model, as when a setting is misspelt. A longer run, or check, can tell.",
    )


def tied(alternatives: int, outputs: Sequence[str], scenarios: int) -> Finding:
    return Finding(
        Kind.NOTE,
        f"All {alternatives:,} alternatives gave the same {_quoted(outputs)} on each of "
        f"{scenarios:,} or more scenarios. If they should differ in that, look for a misspelt "
        "setting.",
    )


def seldom_differ(scenarios: int, scenario: int) -> Finding:
    return Finding(
        Kind.NOTE,
        f"All the alternatives tied on the first {scenarios:,} scenarios, but some differ on "
        f"scenario {scenario:,}, which was tried apart from the run. If so rare a difference "
        "matters, set rare (--rare) to a smaller chance.",
    )


def deterministic(scenarios: int) -> Finding:
    return Finding(
        Kind.NOTE,
        f"The model is deterministic: it draws no random numbers, and each alternative gave the "
        f"same output on all of its {scenarios:,} or more scenarios.",
    )


def met_no_event(outputs: Sequence[str], scenarios: int) -> Finding:
    return Finding(
        Kind.NOTE,
        f"The model draws from its scenarios, but each alternative gave the same "
        f"{_quoted(outputs)} on all of its {scenarios:,} or more. If very rare events could change "
        "that and would matter, set rare (--rare) to their chance. If it should vary all the time, "
        "look for a generator with a fixed seed, and give it scenario.seed.",
    )


def ignores_its_seed(outputs: Sequence[str], scenarios: int, seed_globals: bool) -> Finding:
    if seed_globals:
        cause = "a library reseeds the generators"
    else:
        cause = "it has a fixed seed inside"
    return Finding(
        Kind.NOTE,
        f"The model seems to ignore its seed: each alternative gave the same {_quoted(outputs)} on "
        f"all of its {scenarios:,} or more scenarios. That is right for a deterministic model, or "
        f"for very rare events. Otherwise {cause}: give it scenario.seed.",
    )


def ignores_its_case(scenarios: int) -> Finding:
    return Finding(
        Kind.NOTE,
        f"The model gave each alternative the same output on all of its {scenarios:,} or more "
        "cases. If they should differ, make sure that it reads scenario.case.",
    )


def not_repeatable(evidence: str, draws_globals: bool, changed: Sequence[str]) -> Finding:
    if draws_globals:
        cause = (
            "It draws from the global random or numpy.random, perhaps inside a library: pass "
            "seed_globals=True (--seed-globals)."
        )
    else:
        cause = (
            "That is to be expected of a timing or a measurement. Otherwise the likely cause is a "
            "generator that the scenario does not seed: draw from scenario.rng(name), and give "
            "scenario.seed to each library that takes a seed."
        )
    if changed:
        cause += f" Make sure too that its output does not depend on {series(changed, 5)}"
        cause += ", which it changes."
    return Finding(
        Kind.UNREPEATABLE,
        f"The model is not repeatable: {evidence}. If it keeps anything between replications, as "
        "in a file or a database, the answer may be wrong. If only chance differs, the same seed "
        f"gives another run, and common random numbers save less than they could. {cause}",
    )


def varies(evidence: str) -> Finding:
    return Finding(
        Kind.UNREPEATABLE,
        f"The model is not repeatable, or leaks state from one replication into the next, so the "
        f"answer may be wrong: {evidence}. Look for a parameter that is set for some alternatives "
        "only, and for a generator that the scenario does not seed.",
    )


def unlike_worker(lacking: str, there: str, here: str) -> Finding:
    """The text completes "the model …"."""
    if lacking:
        opening = f"{lacking} Other likely causes"
    else:
        opening = "Likely causes"
    return Finding(
        Kind.UNLIKE_WORKER,
        f"gave {there} on a worker, but gives {here} in this process. The workers are not running "
        f"your model. {opening} are another version of a package or a data file there, a file that "
        "all workers write to, state that one replication leaves for the next, and looping over a "
        "set of strings, whose order differs between processes. Mend that, or run with no workers "
        "and no timeout.",
    )


def unlike_checkpoint(path: object, cell: object, held: str, now: str) -> Finding:
    return Finding(
        Kind.UNLIKE_CHECKPOINT,
        f"The checkpoint {path} holds {held} for {cell}, but the model now gives {now}. The model, "
        "its data or a package has changed. Undo that, or use a new file; this one is intact, and "
        "rs.analyze reads it.",
    )


def unchecked(cell: object, problem: object) -> Finding:
    return Finding(
        Kind.NOTE,
        f"The model could not be checked: when {cell} was run again in this process, it "
        f"{str(problem).rstrip('.')}. If that is to be expected, pass verify=False (--no-verify).",
    )


def unsent(names: Sequence[str]) -> str:
    return (
        f"Your change to {series(names)} did not reach the workers, as it cannot be pickled. If "
        "the output depends on it, make the change in a function given as setup."
    )


def gave_way(count: int) -> str:
    return (
        f"Checking the model took {count} of the max_simulations, so the result rests on that "
        "many fewer. With verify=False (--no-verify) all are used."
    )


def _quoted(outputs: Sequence[str]) -> str:
    if list(outputs) == [UNNAMED]:
        return "value"
    return series([repr(name) for name in outputs], 5)
