"""PrintedNumber numbers in what a script printed."""

import ast
import re
from collections.abc import Iterable
from typing import NamedTuple

from simopt_rs.simulators.script import syntax
from simopt_rs.simulators.script.variables import did_you_mean

#: Digits within a word, as in "float64" or "M2", are no number.
NUMBER = re.compile(
    r"(?<!\w)(?<!\w\.)(?!(?<=\.)\.)(?P<sign>[-+−]?)[$£€]?(?:(?P<missing>nan|inf|None)\b|"
    r"(?P<whole>\d{1,3}(?:,\d{3})+(?!\d)|\d+|(?=\.\d))"
    r"(?:\.(?P<decimals>\d+))?(?:[eE](?P<exponent>[-+]?\d{1,3}))?)",
    re.ASCII,
)
_LAST_LINES, _LONGEST_LINE = 20, 200
_COLOURS = re.compile(r"\x1b\[[\d;]*m")
_ROUNDING = re.compile(r"\.0[f%]|\b(?:round|int|floor|ceil)\(|//")


class PrintedNumber(NamedTuple):
    value: float
    #: The unit of its last digit.
    step: float
    #: Whether the text had a number after it more than once.
    is_repeated: bool
    #: Whether the user may have meant another number on its line, or more of this one.
    is_doubtful: bool


def read(output: str, text: str) -> PrintedNumber:
    """The number after the last `text` that has one: on its line, or else alone on the next."""
    if not isinstance(text, str) or not text:
        raise TypeError(f"printed takes the text before a number, such as 'Cost', not {text!r}")
    numbers: list[re.Match[str]] = []
    end = len(output)
    while len(numbers) < 2:
        end = output.rfind(text, 0, end)
        if end < 0:
            break
        number = _number_after(output, end + len(text))
        if number:
            numbers.append(number)
    if not numbers:
        labels = [label for label, _ in labelled_numbers(output)]
        raise ValueError(
            f"the script printed no number after {text!r}.{did_you_mean(text, labels)}".rstrip(".")
        )
    value, step = _value_and_step(numbers[0])
    return PrintedNumber(
        value, step, is_repeated=len(numbers) > 1, is_doubtful=_is_doubtful(numbers[0])
    )


def _is_doubtful(number: re.Match[str]) -> bool:
    """As are "for 3 tills: 2.5", "(95% level) = 2.5", "0:05:30" and "2,5"."""
    before = number.string[: number.start()]
    after = number.string[number.end() :]
    if re.match(r"[:,]\d", after):
        return True
    is_in_label = re.search(r"[^\W\d]|\(", before) and not re.search(r"[:=]", before)
    return bool(is_in_label and re.match(r"[^,;|]*?(?:[:=]|\b(?:is|was)\b)\D{0,12}\d", after))


def _number_after(output: str, start: int) -> re.Match[str] | None:
    line, _, rest = output[start : start + 1000].partition("\n")
    if line.strip(" :=\r"):
        return NUMBER.search(line)
    next_line = rest.partition("\n")[0].strip()
    if len(NUMBER.findall(next_line)) > 1:  # The text may head any column of a table.
        return None
    return NUMBER.match(next_line)


def _value_and_step(number: re.Match[str]) -> tuple[float, float]:
    if number["missing"]:
        return float("nan"), 0.0
    decimals, exponent = number["decimals"] or "", int(number["exponent"] or 0)
    value = float(f"0{number['whole'].replace(',', '')}.{decimals}e{exponent}")
    if number["sign"] in ("-", "−"):
        value = -value
    return value, float(f"1e{exponent - len(decimals)}")


def plain(output: str) -> str:
    if "\x1b" in output:
        return _COLOURS.sub("", output)
    return output


def labelled_numbers(output: str) -> list[tuple[str, float]]:
    """The last lines' numbers that some text before them singles out, the last line first."""
    found = []
    for line in output.splitlines()[: -_LAST_LINES - 1 : -1]:
        start = 0
        for number in NUMBER.finditer(line[:_LONGEST_LINE]):
            texts = (line[start : number.start()], line[: number.start()])
            labels = (text.removesuffix("np.float64(").strip(" \t:=,;|()-*%") for text in texts)
            label = next((each for each in labels if _is_label(each, output)), None)
            if label and _number_after(output, output.index(label) + len(label)):
                found.append((label, read(output, label).value))
            start = number.end()
    return found


def _is_label(text: str, output: str) -> bool:
    """Such as "Mean wait" or "Wait of 5 tills", but not a log's "Car 7 leaves at"."""
    if not re.search(r"[^\W\d]{2}", text) or re.search(r"[^\W\d]{2}\d|\d\.\d", text):
        return False
    with_any_numbers = r"\d+".join(map(re.escape, re.split(r"\d+", text)))
    return len(re.findall(with_any_numbers, output)) == 1


def is_rounded(text: str, trees: Iterable[ast.Module]) -> bool:
    """Whether the whole number after this text is rounded, rather than a count."""
    statements = [
        node for tree in trees for node in ast.walk(tree) if isinstance(node, ast.Expr | ast.Assign)
    ]
    printing = [each for each in statements if text in ast.unparse(each)]
    names = {node.id for each in printing for node in ast.walk(each) if isinstance(node, ast.Name)}
    assigning = [
        each
        for each in statements
        if any(syntax.dotted(target) in names for target, _ in syntax.assignments(each))
    ]
    return any(_ROUNDING.search(ast.unparse(each)) for each in printing + assigning)
