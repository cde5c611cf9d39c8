"""A model that is an outside program."""

import copy
import json
import math
import os
import re
import shlex
import subprocess
import sys
import tempfile
from collections.abc import Mapping, Sequence
from typing import IO, Any

from simopt_rs.core.checks import check_number
from simopt_rs.core.errors import InputError
from simopt_rs.core.processes import ended_with_us, kill_tree
from simopt_rs.core.random.scenario import Scenario
from simopt_rs.core.samples.outputs import BadOutput, from_replication
from simopt_rs.core.types import Alternatives, Output
from simopt_rs.simulators.base import Simulator, kept, listed

_READ_BYTES = 1_000_000
_SHOWN_CHARACTERS = 1500
_WINDOWS_PATH = re.compile(r"""(?:^|[\s"'=])(?:[A-Za-z]:|\\\\[\w.-]+|\.\.?)\\[^\s"']""")


class CommandSimulator(Simulator):
    """Runs an executable once per replication, with no shell.

    The program's standard output must end with a number on a line of its own, or with a JSON
    object of numbers. Anything before that is ignored.

    Parameters
    ----------
    command : sequence of str, or str
        The program and its arguments. In each, ``{seed}`` stands for `Scenario.seed`,
        ``{scenario}`` for its index, ``{alternative}`` for the alternative, and ``{name}`` for a
        parameter of an alternative that is a dict. Write a literal brace twice. A single string
        is split into arguments first, so a value always stays one argument. Backslashes in it are
        kept on Windows, and wherever it holds a Windows path.
    alternatives : sequence or mapping
        Any objects, or a mapping from label to object. A search needs none.
    timeout : float, optional
        Seconds after which the program and its children are killed, and the replication fails.
    cwd : path, optional
        The folder to run in.
    env : mapping, optional
        Environment variables to add.

    Examples
    --------
    >>> import sys
    >>> command = [sys.executable, "-c", "print({servers} * 10)", "--seed={seed}"]
    >>> rs.CommandSimulator(command, rs.grid(servers=[2, 3])).replay(1, rs.Scenario(1, 0))
    30.0
    """

    runs_programs = True

    def __init__(
        self,
        command: Sequence[str | os.PathLike[str]] | str,
        alternatives: Alternatives = (),
        *,
        timeout: float | None = None,
        cwd: str | os.PathLike[str] | None = None,
        env: Mapping[str, str] | None = None,
    ) -> None:
        if isinstance(command, str):
            self.command = _split(command)
        else:
            self.command = list(map(str, command))
        if not self.command:
            raise InputError("command must name a program.")
        if timeout is not None:
            check_number("timeout", timeout, 0, strict=True)
        self.alternatives = kept(alternatives)
        self.timeout, self.cwd, self.env = timeout, cwd, dict(env or {})
        for alternative in listed(self.alternatives):
            self._arguments(alternative, Scenario(0, 0))

    def simulate(self, alternative: Any, scenario: Scenario) -> Output:
        arguments = self._arguments(alternative, scenario)
        # Files, unlike pipes, neither fill memory nor stay open in a grandchild.
        with tempfile.TemporaryFile() as out, tempfile.TemporaryFile() as err:
            try:
                self._run(arguments, out, err)
                return _parse(_tail(out))
            except BadOutput as problem:
                errors = _tail(err)[-_SHOWN_CHARACTERS:].strip() or "(nothing)"
                raise BadOutput(
                    f"{problem}\nCommand: {command_line(arguments)}\n"
                    f"End of its error output:\n{errors}"
                ) from None

    def with_timeout(self, seconds: float) -> "CommandSimulator":
        """It is a child process already, and can say what the program wrote before its end."""
        limited = copy.copy(self)
        limited.timeout = seconds
        return limited

    def _arguments(self, alternative: Any, scenario: Scenario) -> list[str]:
        fields = {"alternative": alternative, "seed": scenario.seed, "scenario": scenario.index}
        if isinstance(alternative, Mapping):
            clash = {"seed", "scenario"} & alternative.keys()
            if clash:
                raise InputError(f"Rename the parameter {min(clash)!r}: the scenario fills that.")
            fields.update(alternative)
        try:
            return [argument.format_map(fields) for argument in self.command]
        except (LookupError, ValueError, AttributeError, TypeError) as error:
            raise InputError(
                f"Cannot fill in the command {self.command} for {alternative!r}: {error!r}. The "
                f"fields are {list(fields)}, and a literal brace is written twice."
            ) from None

    def _run(self, arguments: list[str], out: IO[bytes], err: IO[bytes]) -> None:
        try:
            process = subprocess.Popen(
                arguments,
                stdin=subprocess.DEVNULL,
                stdout=out,
                stderr=err,
                cwd=self.cwd,
                env={**os.environ, **self.env},
            )
        except OSError as error:
            raise BadOutput(f"could not be started: {error}.") from None
        try:
            with ended_with_us(process.pid):
                status = process.wait(self.timeout)
        except subprocess.TimeoutExpired:
            raise BadOutput(f"timed out after {self.timeout:g} s.") from None
        finally:
            if process.poll() is None:
                kill_tree(process.pid)
                process.wait()
        if status:
            raise BadOutput(f"exited with status {status}.")


def command_line(arguments: Sequence[str]) -> str:
    """The arguments as the user would type them on this system."""
    if sys.platform == "win32":
        return subprocess.list2cmdline(arguments)
    return shlex.join(arguments)


def _split(command: str) -> list[str]:
    windows = sys.platform == "win32" or _WINDOWS_PATH.search(command)
    try:
        if not windows:
            return shlex.split(command)
        # An apostrophe quotes only from the start of a word, so that C:\Users\O'Neill stays whole.
        words = re.findall(r"""'[^']*'(?!\S)|(?:"[^"]*"|\S)+""", command)
        if any(word[0] != "'" and word.count('"') % 2 for word in words):
            raise ValueError("No closing quotation")
    except ValueError as error:
        raise InputError(f"Cannot split the command {command!r}: {error}. Give a list.") from None
    return [_unquoted(word) for word in words]


def _unquoted(word: str) -> str:
    if word[0] == word[-1] == "'":
        return word[1:-1]
    return word.replace('"', "")


def _tail(file: IO[bytes]) -> str:
    file.seek(max(0, file.seek(0, os.SEEK_END) - _READ_BYTES))
    return file.read().decode("utf-8-sig", "replace")


def _parse(text: str) -> Output:
    text = text.strip()
    value: Any = None
    try:
        if text.endswith("}"):
            opening = [match.start() for match in re.finditer(r"(?m)^[ \t]*\{", text)]
            value = json.loads(text[opening[-1] :])
        else:
            value = float(text.splitlines()[-1])
    except (ValueError, IndexError):
        raise BadOutput(
            f"printed output that ends in neither a number nor a JSON object: {text[-200:]!r}."
        ) from None
    numbers = [value]
    if isinstance(value, dict):
        numbers = list(value.values())
    # Fail here, where the error output can be shown; but a search has a use for infinity.
    if math.inf not in numbers and -math.inf not in numbers:
        from_replication(value)
    output: Output = value
    return output
