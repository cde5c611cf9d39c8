"""The flags that several commands share."""

from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

from typer import Option

from simopt_rs.cli import phrases
from simopt_rs.core.errors import InputError

Delta = Annotated[
    str | None,
    Option(metavar="NUMBER", help="A difference too small to matter, such as 0.5 or '1%'."),
]
Alpha = Annotated[float | None, Option(help="The accepted chance of error (0.05).")]
Target = Annotated[
    str | None, Option(help="best, best:M, rank, rank:M, median, span, or ranks:1,2,5.")
]
Maximize = Annotated[bool | None, Option("--maximize/--minimize", help="Which way is better.")]
Guarantee = Annotated[str | None, Option(help="bayesian (the default) or frequentist.")]
Objective = Annotated[
    list[str] | None,
    Option(
        help="The output to optimise, a statistic such as 'p90(wait)' or 'cost / served', or a "
        "sum such as 'cost + 20*wait'. For the Pareto set, repeat it with each direction and δ, "
        "as in 'min:cost~5' and 'max:served~1%'."
    ),
]
Rare = Annotated[
    float | None,
    Option(help="The rarest kind of scenario not to overlook (0.08; 0.02 if frequentist)."),
]
Bounds = Annotated[
    list[str] | None, Option(help="An output's known range, as in 'late=0:1'. Repeatable.")
]
Exact = Annotated[list[str] | None, Option(help="A deterministic output. Repeatable.")]
Controls = Annotated[
    list[str] | None,
    Option(
        "--controls",
        "--control",
        help="An output's known mean, as in 'demand=96'. Repeatable. 'off' uses no controls.",
    ),
]
Baseline = Annotated[str | None, Option(help="The label from which differences are shown.")]
Constraints = Annotated[
    list[str] | None,
    Option(
        "--constraint",
        help="A limit and its tolerance, as in 'wait<=2~0.1' or 'p90(wait)<=30~5%'. Repeatable.",
    ),
]
Batch = Annotated[int | None, Option(help="Replications in the next batch; adaptive by default.")]
Seed = Annotated[int | None, Option(help="Makes the run repeatable.")]
Workers = Annotated[int, Option(help="Processes to use; -1 for one per core.")]
Scheduler = Annotated[str | None, Option(help="The address of a Dask scheduler to run on.")]
Progress = Annotated[
    bool | None, Option("--progress/--no-progress", help="By default shown on a terminal.")
]
Full = Annotated[bool, Option("--full", help="Print every alternative, and what the figures mean.")]
Json = Annotated[bool, Option("--json", help="Print JSON instead of text.")]
Report = Annotated[Path | None, Option(help="Write an HTML report to this file.")]
Csv = Annotated[Path | None, Option(help="Write the table of results to this file.")]


_PARSERS: dict[str, Callable[[Any], Any]] = {
    "delta": phrases.margin,
    "target": phrases.target,
    "constraints": lambda texts: list(map(phrases.constraint, texts)),
    "bounds": phrases.bounds,
    "controls": phrases.controls,
    "guarantee": str.lower,
}


def keywords(**flags: Any) -> dict[str, Any]:
    """The library's keyword arguments for those of the flags that were given."""
    given = {name: value for name, value in flags.items() if value not in (None, [])}
    parsed: dict[str, Any] = {}
    if "objective" in given:
        parsed |= phrases.objectives(given.pop("objective"))
    set_twice = parsed.keys() & given.keys()
    if set_twice:
        raise InputError(f"--objective already sets {min(set_twice)}, so leave that flag out.")
    for name, value in given.items():
        if name in _PARSERS:
            parsed[name] = _PARSERS[name](value)
        else:
            parsed[name] = value
    return parsed
