"""Working out a replication's outputs from what the script has left."""

import ast
import functools
from collections.abc import Hashable
from contextlib import suppress
from typing import Any

from simopt_rs.core.code.nesting import walking_trees
from simopt_rs.core.errors import InputError
from simopt_rs.core.prose import series
from simopt_rs.core.samples.outputs import BadOutput
from simopt_rs.core.samples.statistics import is_call
from simopt_rs.simulators.base import Misuse
from simopt_rs.simulators.remarks import Rounding
from simopt_rs.simulators.script import printed
from simopt_rs.simulators.script.expressions import CALLED, COMMON, OF_RESOURCES, Expression
from simopt_rs.simulators.script.program import Program
from simopt_rs.simulators.script.running import Ending
from simopt_rs.simulators.script.sources import MAIN, Source
from simopt_rs.simulators.script.variables import did_you_mean


class Measurement:
    """The outputs of one replication."""

    def __init__(self, program: Program, ending: Ending, remarks: set[Hashable]) -> None:
        self._program = program
        self._ending = ending
        self._remarks = remarks
        self._globals = vars(ending.modules[MAIN])
        self._outputs: dict[str, Any] = {}
        self._numbers: dict[str, printed.PrintedNumber] = {}
        #: The printed number that is being raised by one in its last digit, to see the effect.
        self._nudged: str | None = None

    def outputs(self) -> dict[str, Any]:
        outputs = self._evaluate_all()
        for text, number in list(self._numbers.items()):
            if number.is_repeated:
                self._remarks.add(
                    f"The script printed a number after {text!r} more than once, and the last was "
                    "taken. If you meant another, give more of its text."
                )
            if number.is_doubtful:
                self._remarks.add(
                    f"Several numbers follow {text!r} on its line, and the first was taken. If you "
                    "meant another, give all the text before it, or measure the variable itself."
                )
            if number.step != 1 or _is_rounded(text, tuple(self._program.sources)):
                self._note_rounding(text, outputs)
        for name, value in outputs.items():
            if isinstance(value, list):  # The script's processes may add to it as they are ended.
                outputs[name] = value.copy()
        return outputs

    def _note_rounding(self, text: str, outputs: dict[str, Any]) -> None:
        self._nudged = text
        with suppress(BadOutput):
            for name, value in self._evaluate_all().items():
                if isinstance(value, int | float) and value != outputs[name]:
                    step = float(f"{abs(value - outputs[name]):.1e}")
                    self._remarks.add(Rounding(output=name, text=text, step=step))

    def _evaluate_all(self) -> dict[str, Any]:
        self._outputs = {}
        for name, expression in self._program.expressions.items():
            self._outputs[name] = self._evaluate(name, expression)
        return self._outputs

    def _evaluate(self, output: str, expression: Expression) -> Any:
        names = {}
        unknown: dict[str, str] = {}
        for name in expression.names:
            try:
                names[name] = self._value_of(name)
            except NameError as error:  # It may stand in a branch that is not taken.
                unknown[name] = str(error)
        try:
            return eval(expression.code, names)
        except Exception as error:
            problem = f"{type(error).__name__}: {error}"
            if isinstance(error, NameError):
                problem = unknown.get(error.name or "", problem)
            if not problem.endswith((".", "?")):
                problem += "."
            raise BadOutput(
                f"ran, but the output {output!r}, which is {expression.text!r}, failed: {problem}"
            ) from None

    def _value_of(self, name: str) -> Any:
        if name.startswith(CALLED):
            return self._function(name.removeprefix(CALLED))
        ending = self._ending
        # An output called wait must hide a loop's variable, which holds the last customer's.
        for names in (self._outputs, ending.hooks.given, self._globals, ending.modules):
            if name in names:
                return names[name]
        values = self._in_functions(name) or [
            vars(module)[name] for module in ending.modules.values() if name in vars(module)
        ]
        if len({id(value) for value in values}) == 1 and not self._ran_again(name):
            return values[0]
        if name in ending.resources.by_name:
            return ending.resources.by_name[name]
        if values:
            places = series(each.name for each in self._program.locals.get(name, ()))
            raise Misuse(
                f"The script has no single {name!r} to measure: it belongs to a function that "
                f"runs more than once, or to several ({places or 'in modules'}). Name a variable "
                "that holds the script's whole result, or read it with printed('text')."
            )
        if name in COMMON:
            return COMMON[name]
        known = [*self._globals, *self._program.locals, *ending.resources.by_name]
        raise NameError(f"the script ended without {name!r}.{did_you_mean(name, known)}")

    def _frames(self, name: str) -> list[list[Any]]:
        functions = (each.name.rpartition(".")[0] for each in self._program.locals.get(name, ()))
        return [self._ending.hooks.frames.get(function, []) for function in functions]

    def _in_functions(self, name: str) -> list[Any]:
        own_name = name.rpartition(".")[2]
        frames = (frame for calls in self._frames(name) for frame in calls)
        return [frame.f_locals[own_name] for frame in frames if own_name in frame.f_locals]

    def _ran_again(self, name: str) -> bool:
        return any(len(calls) > 1 for calls in self._frames(name))

    def _function(self, name: str) -> Any:
        """The script's own, unless its name is a variable's, as after ``waits = []``."""
        own = self._globals.get(name)
        if callable(own):
            return own
        if name in OF_RESOURCES:
            return getattr(self._ending.resources, name.replace("z", "s"))
        if name == "printed":
            return self._printed
        return COMMON[name]

    def _printed(self, text: str) -> float:
        if text not in self._numbers:
            self._numbers[text] = printed.read(self._ending.output, text)
        number = self._numbers[text]
        if text == self._nudged:
            return number.value + number.step
        return number.value


@functools.lru_cache(maxsize=64)
def _is_rounded(text: str, sources: tuple[Source, ...]) -> bool:
    with walking_trees(sources[0].name):
        return printed.is_rounded(text, [source.parse() for source in sources])


def check_names(program: Program) -> None:
    """Refuse now an output with a name that stands nowhere in the script."""
    known = {*program.varied, *program.locals, *(source.module for source in program.sources)}
    for source in program.sources:
        for node in ast.walk(source.parse()):
            if isinstance(node, ast.alias) and node.name == "*":
                return
            known.update(
                getattr(node, field, "") or "" for field in ("id", "attr", "name", "asname")
            )
    known |= {name.partition(".")[0] for name in known}
    for output, expression in program.expressions.items():
        for name in expression.names:
            if name not in known and name not in COMMON and not name.startswith(CALLED):
                if is_call(f"{name}(x)"):
                    raise InputError(
                        f"The output {output!r} uses {name}, which is a statistic of all "
                        "replications together. Put it in the objective or a constraint, as in "
                        "--objective 'p90(waits) + 2*NURSES'. Within one replication, there are "
                        "quantile(waits, 0.9) and np.std(waits)."
                    )
                script = program.sources[0].name
                likely = [each.path[-1] for each in program.variables] + ["printed", *OF_RESOURCES]
                what = f"The output {output!r}, which is {expression.text!r}, needs {name!r}, but"
                if expression.text == name:
                    what = f"The question is about {name!r}, but there is no such output, and"
                raise InputError(
                    f"{what} {script} has no such name."
                    f"{did_you_mean(name, [*likely, *program.expressions.keys() - {output}])} "
                    f"'simopt-rs check {script}' lists what can be measured."
                )
        known.add(output)
