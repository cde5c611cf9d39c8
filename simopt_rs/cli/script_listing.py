"""What the command says about a script in which nothing is varied yet."""

import json as json_text
import re
import textwrap
from collections.abc import Collection, Hashable
from contextlib import closing
from pathlib import Path
from typing import Any

from simopt_rs.cli import console
from simopt_rs.cli.script_flags import ScriptFlags
from simopt_rs.core.code.ownership import own_traceback
from simopt_rs.core.errors import InputError
from simopt_rs.core.prose import printable
from simopt_rs.core.random.scenario import Block, resolve_seed
from simopt_rs.execution.backends.jobs import Model
from simopt_rs.execution.caller import ScriptCaller
from simopt_rs.execution.options import RunOptions, check_options
from simopt_rs.execution.replication import Failure
from simopt_rs.reporting.tables import aligned
from simopt_rs.simulators.base import Misuse
from simopt_rs.simulators.command import command_line
from simopt_rs.simulators.context import leaving_no_trace
from simopt_rs.simulators.script.sources import Source, read_script
from simopt_rs.simulators.script.survey import Parameter, Survey, Trial, survey

_MOST_ROWS = 40
_LONGEST_VALUE = 30
_RUN_LENGTH = re.compile(
    r"^(?:time|days|weeks)$|sim|runs|run_?time|iterations|replications|trials|horizon|warm",
    re.IGNORECASE,
)


def show(
    path: Path, flags: ScriptFlags, *, seed: int | None, timeout: float | None, json: bool
) -> bool:
    """Try the script and print the listing. Return whether it ran to its end."""
    sources, fixed = read_script(path), flags.fixed_values()
    remarks, failure = _try_twice(sources, fixed, resolve_seed(seed or 0), timeout)
    found = survey(sources, remarks)
    if not (found.measurables or failure):
        raise InputError(
            f"{path} defines no Simulator, and as a plain script it leaves nothing to measure. "
            "Keep its result in a variable, or print it."
        )
    command = _first_command(path, flags, found)
    if json:
        fields = {
            "format": 1,
            "ok": failure is None,
            "parameters": [each._asdict() for each in found.parameters],
            "outputs": [each._asdict() for each in found.measurables],
            "command": command,
        }
        print(json_text.dumps(fields))
    else:
        print("\n".join(map(printable, _text(path, found, command).splitlines())))
    if isinstance(failure, InputError):
        console.complain(f"Error: {failure}")
    elif failure:
        if isinstance(failure.cause, BaseException):
            console.complain(own_traceback(failure.cause))
        console.complain(f"Error: The script {failure.problem}")
    return failure is None


def _try_twice(
    sources: tuple[Source, ...], fixed: dict[str, Any], seed: int, timeout: float | None
) -> tuple[list[Collection[Hashable]], Failure | InputError | None]:
    """The remarks of each trial, and what ended them early, if anything did."""
    options = RunOptions(timeout=timeout)
    check_options(options)
    trial = Trial(sources, fixed)
    model = Model(trial, (fixed,), quiet=True, is_script=True)
    remarks: list[Collection[Hashable]] = []
    with leaving_no_trace(), closing(ScriptCaller(model, options)) as caller:
        for index in range(2):
            try:
                item = caller.run_one(fixed, Block(0, index, index + 1, seed))
            except Misuse as misuse:
                return remarks, misuse
            if isinstance(item, Failure) and item.problem.startswith("timed out"):
                raise InputError(f"The script had not ended after the timeout of {timeout:g} s.")
            if isinstance(item, Failure):
                return remarks, item
            remarks.append(item.remarks)
    return remarks, None


def _text(path: Path, found: Survey, command: str | None) -> str:
    parts = [f"{path.name} is a plain script."]
    if found.parameters:
        rows = [[each.name, _brief(each.value), each.where] for each in found.parameters]
        parts.append(_table(["What can be varied (--vary)", "now", "where"], rows))
    else:
        parts.append(
            "It has no constant to vary. Give a name to a number that you want to vary, as in "
            "NURSES = 3."
        )
    if found.measurables:
        rows = [[each.expression, f"{each.value:.6g}"] for each in found.measurables]
        parts.append(_table(["What can be measured (--output)", "in one run"], rows))
    if command:
        parts.append(
            "Here is a command to start from. Put in your own values, your own cost, and as delta\n"
            "the largest difference that does not matter. Add --maximize if higher is better."
        )
        parts.append(f"  {command}")
    return "\n\n".join(parts)


def _brief(value: str) -> str:
    return textwrap.shorten(value, _LONGEST_VALUE, placeholder=" …")


def _table(header: list[str], rows: list[list[str]]) -> str:
    table = aligned(header, rows[:_MOST_ROWS], left=(0, 2))
    if len(rows) > _MOST_ROWS:
        table += f"\n… and {len(rows) - _MOST_ROWS:,} more, which --json lists."
    return table


def _first_command(path: Path, flags: ScriptFlags, found: Survey) -> str | None:
    fixed = flags.fixed_values()
    numbers = [
        each
        for each in found.parameters
        if re.fullmatch(r"\d+(\.\d+)?", each.value) and float(each.value) and each.name not in fixed
    ]
    if not (numbers and found.measurables):
        return None
    parameter = min(numbers, key=_unlikeliness)
    output = found.measurables[0]
    delta = abs(output.value) / 20 or 1
    words = [str(path), "--vary", f"{parameter.name}={_levels(parameter)}"]
    words += [word for text in flags.fixed for word in ("--set", text)]
    # Double quotes read better within the shell's single ones.
    expression = output.expression
    if '"' not in expression and "\\" not in expression:
        expression = expression.replace("'", '"')
    words += ["--output", f"cost={expression}", "--delta", f"{float(f'{delta:.0e}'):g}"]
    return f"simopt-rs run {command_line([*words, '--max-simulations', '1000'])}"


def _unlikeliness(parameter: Parameter) -> tuple[bool, ...]:
    """People vary capacities first, then other counts, and the length of the run last."""
    is_run_length = bool(_RUN_LENGTH.search(parameter.name.rpartition(".")[2]))
    return not parameter.is_capacity, is_run_length, not parameter.value.isdigit()


def _levels(parameter: Parameter) -> str:
    """Upwards from the present value, as a smaller capacity may overload the model."""
    if not parameter.value.isdigit():
        return ",".join(f"{float(parameter.value) * factor:g}" for factor in (1, 1.1, 1.2))
    value = int(parameter.value)
    step = max(value // 10, 1)
    return ",".join(str(value + k * step) for k in range(3))
