"""The code of a Jupyter notebook, as one script."""

import json
import re
from pathlib import Path

from simopt_rs.core.code import nesting
from simopt_rs.core.errors import InputError

#: Magics that run the Python code which follows them.
_WRAPPING = ("time", "capture")
_MAGIC = re.compile(r"(?P<indent>\s*)(?:%+(?P<name>\w+)(?P<rest>.*)|[!?].*|[\w.]+\?+\s*)")


def code_cells(path: Path) -> list[str]:
    """Each code cell as plain Python, with as many lines as it had."""
    try:
        cells = json.loads(path.read_bytes())["cells"]
        texts = ["".join(cell["source"]) for cell in cells if cell["cell_type"] == "code"]
    except (ValueError, KeyError, TypeError, RecursionError) as error:
        raise InputError(
            f"{path} is not a notebook that can be read ({type(error).__name__}: {error}). Open "
            "it in Jupyter and save it again."
        ) from None
    return [_as_python(text, f"{path.name}, cell {k}") for k, text in enumerate(texts, start=1)]


def _as_python(cell: str, where: str) -> str:
    try:
        nesting.parse(cell, where)
    except (SyntaxError, ValueError):
        pass
    else:
        return cell  # A line that begins with % may well continue an expression.
    lines = cell.split("\n")
    whole = re.match(r"\s*%%(\w+)", cell)
    if whole and whole[1] not in _WRAPPING:
        return "\n" * (len(lines) - 1)
    return "\n".join(_without_magic(line, where) for line in lines)


def _without_magic(line: str, where: str) -> str:
    magic = _MAGIC.fullmatch(line)
    if not magic or line.lstrip().startswith("!="):
        return line
    if magic["name"] == "run":
        raise InputError(f"{where} has {line.strip()!r}. Import that file instead.")
    if magic["name"] == "time" and magic["rest"].strip():
        return magic["indent"] + magic["rest"].strip()
    return magic["indent"] + "pass"
