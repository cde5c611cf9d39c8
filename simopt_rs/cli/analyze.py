"""``simopt-rs analyze``."""

import os
import shlex
import subprocess
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Context, Option

from simopt_rs.api import analysis
from simopt_rs.cli import console, flags, phrases
from simopt_rs.core.errors import InputError
from simopt_rs.reading import sources
from simopt_rs.reading.errors import AmbiguousInput, Arguments
from simopt_rs.reading.hints import Hints
from simopt_rs.reading.table import folded


def analyze(
    context: Context,
    files: Annotated[
        list[Path],
        Argument(metavar="FILE...", help="Tables, tools' exports or checkpoints, read as one."),
    ],
    delta: flags.Delta = None,
    alpha: flags.Alpha = None,
    target: flags.Target = None,
    maximize: flags.Maximize = None,
    guarantee: flags.Guarantee = None,
    objective: flags.Objective = None,
    constraints: flags.Constraints = None,
    rare: flags.Rare = None,
    bounds: flags.Bounds = None,
    exact: flags.Exact = None,
    controls: flags.Controls = None,
    baseline: flags.Baseline = None,
    independent: Annotated[
        bool, Option("--independent", help="The alternatives did not share random numbers.")
    ] = False,
    layout: Annotated[str | None, Option(help="wide, long or rows; detected where safe.")] = None,
    alternative: Annotated[
        list[str] | None, Option(help="A column that names the alternative. Repeatable.")
    ] = None,
    replication: Annotated[
        list[str] | None,
        Option(help="A column of replication numbers, seeds or instances. Repeatable."),
    ] = None,
    steps: Annotated[
        str | None,
        Option(help="For a row per time step: a run's last (the default), mean, or pool."),
    ] = None,
    skip_missing: Annotated[
        bool, Option("--skip-missing", help="Leave out the runs that gave no result.")
    ] = False,
    pool: Annotated[
        bool, Option("--pool", help="Runs with the same id had different seeds: use them all.")
    ] = False,
    header_row: Annotated[int | None, Option(help="The row of the headings; 0 for none.")] = None,
    sheet: Annotated[str | None, Option(help="The sheet of a workbook.")] = None,
    delimiter: Annotated[str | None, Option(help="One character, or 'tab'.")] = None,
    decimal: Annotated[str | None, Option(help="The decimal mark: . or ,")] = None,
    encoding: Annotated[str | None, Option(help="Such as cp1250.")] = None,
    batch: flags.Batch = None,
    next_runs: Annotated[
        Path | None, Option(help="Write the runs to make next to this new CSV, to fill in.")
    ] = None,
    full: flags.Full = False,
    json: flags.Json = False,
    report: flags.Report = None,
    csv: flags.Csv = None,
) -> None:
    """Select from replications that already exist, and say what to run next."""
    with console.exit_status():
        console.check_outputs([report, csv, next_runs], files)
        if next_runs and next_runs.is_file():
            raise InputError(f"{next_runs} exists, and may have been filled in. Choose a new name.")
        data = sources.opened(files)
        saving = Hints(header_row=header_row, sheet=sheet, delimiter=delimiter, encoding=encoding)
        column = _real_column(objective or [], data, saving)
        settings = flags.keywords(
            delta=delta,
            alpha=alpha,
            target=target,
            maximize=maximize,
            guarantee=guarantee,
            objective=None if column else objective,
            constraints=constraints,
            rare=rare,
            bounds=bounds,
            exact=exact,
            controls=controls,
            baseline=baseline,
            layout=layout,
            alternative=alternative,
            replication=replication,
            steps=steps,
            skip_missing=skip_missing,
            pool=pool,
            header_row=header_row,
            sheet=sheet,
            delimiter=delimiter,
            decimal=decimal,
            encoding=encoding,
            independent=independent,
            batch=batch,
        )
        if column:
            settings["objective"] = column
        try:
            result = analysis.analyze(data, **settings)
        except AmbiguousInput as refusal:
            message = refusal.message("run its command", partial(_command, context, settings))
            raise InputError(message) from None
        console.deliver(result, full=full, json=json, report=report, csv=csv)
        if next_runs:
            result.next_runs_to_csv(next_runs)


def _real_column(objectives: list[str], data: Any, hints: Hints) -> str | None:
    """An --objective such as 'min:sec' that is a column's very name, and so is not parsed."""
    if len(objectives) != 1:
        return None
    [text] = objectives
    with suppress(InputError):
        if phrases.objectives([text]) == {"objective": text}:
            return None
    if folded(text) not in sources.output_names(data, hints):
        return None
    return text


def _command(context: Context, settings: dict[str, Any], changes: Arguments) -> str:
    """The command as it was given, with these keywords of `analyze` changed."""
    if "objective" in changes:
        # The flag that is replaced may have held the direction and δ too, as in 'max:served~2'.
        kept: Arguments = {
            name: settings[name] for name in ("maximize", "delta") if name in settings
        }
        changes = {**kept, **changes}
    words = ["simopt-rs", "analyze", *map(str, context.params["files"])]
    for flag in context.command.params:
        name = flag.opts[0]
        value = changes.get(name[2:].replace("-", "_"), context.params.get(flag.name or ""))
        if not name.startswith("--") or value is None:
            continue
        if isinstance(value, bool):
            if value:
                words += [name]
            else:
                words += flag.secondary_opts
            continue
        if not isinstance(value, list | tuple):
            value = [value]
        for each in value:
            if str(each).startswith("-"):
                words += [f"{name}={each}"]
            else:
                words += [name, str(each)]
    if os.name == "nt":
        return subprocess.list2cmdline(words)
    return shlex.join(words)
