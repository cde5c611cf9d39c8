"""The flags that make a model of a plain script."""

import ast
import re
from decimal import Decimal
from pathlib import Path
from typing import Annotated, Any

import attrs
from typer import Option

from simopt_rs.api.procedure import Procedure
from simopt_rs.cli import loading
from simopt_rs.core.errors import InputError
from simopt_rs.core.labels.grid import combinations
from simopt_rs.core.labels.labels import MAX_ALTERNATIVES
from simopt_rs.simulators.base import Simulator
from simopt_rs.simulators.script.simulator import ScriptSimulator
from simopt_rs.simulators.script.sources import imported_by, read_script

Vary = Annotated[
    list[str] | None,
    Option(
        metavar="NAME=VALUES",
        help="A name in a plain script and its values, as in 'NURSES=2..4', 'g.rate=1.5,2' or "
        "'S=10..50:5'. Repeat it for all combinations.",
    ),
]
Set = Annotated[
    list[str] | None,
    Option("--set", metavar="NAME=VALUE", help="A script's value for every design. Repeatable."),
]
Where = Annotated[
    list[str] | None,
    Option(help="Keep only the combinations for which this holds, as in 's < S'. Repeatable."),
]
Output = Annotated[
    list[str] | None,
    Option(
        metavar="NAME=EXPRESSION",
        help="An output of a script, as in 'cost=mean(waits(nurses)) + 5*NURSES'. Repeatable.",
    ),
]
Warmup = Annotated[
    float | None, Option(help="The simulated time that waits, utilisation and queue_length skip.")
]
ShowPrints = Annotated[bool, Option("--show-prints", help="Show what a script prints.")]

_NUMBER = r"\s*([-+]?\d{1,100}(?:\.\d{1,100})?)\s*"
_RANGE = re.compile(rf"{_NUMBER}\.\.{_NUMBER}(?::{_NUMBER})?")
_CLOSERS = ("]", ")", "}", "'", '"')
_WORD = re.compile(r"[^\W\d][^\[\](){}'\"]*")


@attrs.frozen(kw_only=True)
class ScriptFlags:
    """The flags as they were typed."""

    vary: list[str]
    fixed: list[str]
    where: list[str]
    output: list[str]
    warmup: float | None
    show_prints: bool

    def words(self) -> list[str]:
        """The flags that decide a replication, to be typed again."""
        lists = {"--vary": self.vary, "--set": self.fixed, "--where": self.where}
        lists["--output"] = self.output
        if self.warmup:
            lists["--warmup"] = [str(self.warmup)]
        return [word for flag, texts in lists.items() for text in texts for word in (flag, text)]

    def fixed_values(self) -> dict[str, Any]:
        values = {}
        for name, text in _by_name("--set", self.fixed, "RUNS=1").items():
            values[name], *others = _values(f"--set {name}", text)
            if others:
                raise InputError(
                    f"--set gives {name} one value, not {text!r}. Use --vary to compare several, "
                    "or put a list in square brackets."
                )
        return values

    def model_in(self, path: Path, name: str | None) -> tuple[Simulator, Procedure]:
        """The script with these flags; or, with nothing to vary, a model file's own model."""
        if self.vary and name is None and "simopt_rs" not in imported_by(read_script(path)[0]):
            return self._simulator(path), Procedure()
        if self.words():
            raise InputError(
                f"{self.words()[0]} is for plain scripts, but {path} is a model file, which sets "
                "its own alternatives and outputs."
            )
        return loading.model_in(path, name)

    def _simulator(self, path: Path) -> ScriptSimulator:
        texts = _by_name("--vary", self.vary, "NURSES=2,3,4")
        levels = {name: _values(f"--vary {name}", text) for name, text in texts.items()}
        where = " and ".join(f"({each})" for each in self.where) or None
        return ScriptSimulator(
            path,
            combinations(levels, where),
            _by_name("--output", self.output, "cost=mean(stays) + 5*NURSES"),
            fixed=self.fixed_values(),
            warmup=self.warmup or 0.0,
            show_prints=self.show_prints,
        )


def _by_name(flag: str, texts: list[str], example: str) -> dict[str, str]:
    found = {}
    for text in texts:
        name, _, rest = (part.strip() for part in text.partition("="))
        if not (name and rest) or rest.startswith("=") or "(" in name:
            raise InputError(f"{flag} must look like '{example}', not {text!r}.")
        if name in found:
            raise InputError(f"{flag} names {name} twice. Give it once.")
        found[name] = rest
    return found


def _values(flag: str, text: str) -> list[Any]:
    """Python literals, bare words and ranges, with commas between them."""
    values = []
    pending = ""
    for piece in text.split(","):
        may_end = not pending or piece.rstrip().endswith(_CLOSERS)
        pending += piece
        found = None
        if may_end:
            found = _item(flag, pending.strip())
        if found is None:  # The comma is within brackets or quotes.
            pending += ","
        else:
            values += found
            pending = ""
        if len(values) > MAX_ALTERNATIVES:
            raise _too_many(flag)
    if pending:
        raise InputError(
            f"{flag} cannot be {pending[:-1][:200]!r}. Give Python literals, words or a range, "
            "as in 1.5,2 or fifo,lifo or 2..6. Put other text in quotes of its own."
        )
    return values


def _item(flag: str, text: str) -> list[Any] | None:
    span = _RANGE.fullmatch(text)
    if span:
        return _range(flag, span)
    # As text, "false" would be true.
    spellings = {"true": True, "false": False, "none": None, "inf": float("inf")}
    if text.lower() in spellings:
        return [spellings[text.lower()]]
    try:
        return [ast.literal_eval(text)]
    except (SyntaxError, ValueError, TypeError, RecursionError, MemoryError):
        if not _WORD.fullmatch(text):
            return None
        return [text]


def _range(flag: str, span: re.Match[str]) -> list[Any]:
    is_whole = not any("." in number for number in span.groups(default=""))
    first, last, step = map(Decimal, span.groups(default="1"))
    if last < first or step <= 0 or not (is_whole or span[3]):
        raise InputError(
            f"{flag} cannot be {span[0]!r}. A range goes upwards, and one with decimals needs its "
            "step, as in 2..6 or 1.5..2.5:0.25."
        )
    if (last - first) / step >= MAX_ALTERNATIVES:
        raise _too_many(flag)
    count = int((last - first) / step) + 1
    values = [first + k * step for k in range(count)]
    if is_whole:
        return [int(value) for value in values]
    return [float(value) for value in values]


def _too_many(flag: str) -> InputError:
    return InputError(f"{flag} has too many values; the limit is {MAX_ALTERNATIVES:,}.")
