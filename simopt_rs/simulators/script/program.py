"""A script compiled for one set of varied names and outputs."""

import ast
import linecache
import os
import re
import sys
import traceback
from collections.abc import Collection, Generator, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from functools import cache
from types import FrameType, ModuleType
from typing import Any, NamedTuple, NoReturn, TextIO

from simopt_rs.core.errors import InputError
from simopt_rs.core.outputs import BadOutput
from simopt_rs.core.scenario import Scenario, remarks_of
from simopt_rs.simulators.base import Misuse
from simopt_rs.simulators.remarks import ReadBack, Unused
from simopt_rs.simulators.routing.patching import Routing, exclusive
from simopt_rs.simulators.routing.places import Places, Position, position_of
from simopt_rs.simulators.script import isolation, printed, syntax
from simopt_rs.simulators.script.expressions import CALLED, OF_RESOURCES, Expression
from simopt_rs.simulators.script.files import Files
from simopt_rs.simulators.script.hooks import Hooks, Stop
from simopt_rs.simulators.script.resources import Resources
from simopt_rs.simulators.script.rewriting import HOOKS, Rewriter
from simopt_rs.simulators.script.sources import Source, imported_by
from simopt_rs.simulators.script.uses import uses_in
from simopt_rs.simulators.script.values import texts_in
from simopt_rs.simulators.script.variables import Variable, Variables, is_unused
from simopt_rs.simulators.script.watchdog import Watchdog

_PLOTS = re.compile(r"\b(?:matplotlib|pylab|seaborn)\b|\.(?:plot|hist|boxplot)\b")
#: Code that may run when a suspended SimPy process is dropped.
_CLEAN_UP = re.compile(r"\b(?:finally|__exit__|GeneratorExit|except\s*(?::|BaseException))")


class Ending(NamedTuple):
    """What a run of the script has left."""

    modules: Mapping[str, ModuleType]
    hooks: Hooks
    output: str
    resources: Resources


class Program:
    """Without `outputs` it keeps all that any expression could ask for."""

    def __init__(
        self, sources: Sequence[Source], names: Collection[str], outputs: Mapping[str, str] | None
    ) -> None:
        self.sources = sources
        self._by_path = {source.path: source for source in reversed(sources)}
        self.variables = Variables(sources)
        self.varied = {name: self.variables.find(name) for name in names}
        #: The variables of functions, by their own name and by their full one.
        self.locals = _locals_in(self.variables)
        whole = {*names, *self.locals}
        self.expressions = {k: Expression(k, text, whole) for k, text in (outputs or {}).items()}
        wanted = {name for each in self.expressions.values() for name in each.names}
        if outputs is None:
            wanted = {*self.locals, CALLED + "printed", CALLED + "waits"}
        self._keeps_output = CALLED + "printed" in wanted
        self.watches_resources = any(CALLED + name in wanted for name in OF_RESOURCES)
        self._plots = any(_PLOTS.search(source.text) for source in sources)
        self._logs = any("logging" in imported_by(source) for source in sources)
        self._texts = texts_in(self.variables.trees.values())
        self._cleans_up = any(_CLEAN_UP.search(source.text) for source in sources)
        self._unused = [
            name for name, each in self.varied.items() if is_unused(each, self.variables)
        ]
        self._files = Files()
        self._compile(wanted)
        self._watchdog = Watchdog(self._line_of)

    def _compile(self, wanted: Collection[str]) -> None:
        trees = {source.path: self.variables.trees[source.module] for source in self.sources[::-1]}
        uses = {path: uses_in(tree) for path, tree in trees.items()}
        self._routing = Routing(Places(uses), loaded=False)
        self._assigned = {path: _assigned_by_call(tree) for path, tree in trees.items()}
        rewriter = Rewriter(self.variables)
        for name, variable in self.varied.items():
            rewriter.vary(name, variable)
        global_names = {each.name for each in self.variables if each.kind == "module"}
        for name in wanted:
            if name not in self.varied and name not in global_names:
                for variable in self.locals.get(name, ()):
                    rewriter.keep_locals(variable)
        code = {}
        for path, tree in trees.items():
            rewriter.visit(tree)
            try:
                code[path] = compile(tree, path, "exec", dont_inherit=True)
            except SyntaxError as error:
                where = self._by_path[path].quote(error.lineno or 1)
                raise InputError(f"{where} is not valid in a script: {error.msg}.") from None
            # Tracebacks show the text that ran, even of a notebook, or on another machine.
            lines = [line + "\n" for line in self._by_path[path].text.split("\n")]
            linecache.cache[path] = (0, None, lines, path)
        self._code = {source.module: (source, code[source.path]) for source in self.sources}

    @contextmanager
    def run(
        self, values: Mapping[str, Any], scenario: Scenario, *, warmup: float, show_prints: bool
    ) -> Iterator[Ending]:
        """What the script has left is to be read within the block."""
        processes: list[Generator[Any, Any, Any]] = []
        try:
            yield self._run(values, scenario, processes, warmup=warmup, show_prints=show_prints)
        finally:
            if processes:
                with exclusive:
                    isolation.end_processes(processes, _nowhere())

    def _run(
        self,
        values: Mapping[str, Any],
        scenario: Scenario,
        processes: list[Generator[Any, Any, Any]],
        *,
        warmup: float,
        show_prints: bool,
    ) -> Ending:
        hooks = Hooks(values, self.varied, self._texts)
        names: dict[str, Any] = {HOOKS: hooks}
        if self.sources[0].cells:
            names["display"] = print
        modules = isolation.FreshModules(self._code, names)
        resources = Resources(self._name_assigned_in, warmup)
        stdin = isolation.NoInput(lambda: self._refuse_input(hooks))
        with exclusive, ExitStack() as stack:
            stdout = self._standard_output(show_prints)
            stderr = _nowhere()
            if show_prints:
                stderr = sys.stderr
            if self._plots:
                stack.enter_context(isolation.unseen_plots())
            if self._logs:
                stack.enter_context(isolation.own_logging())
            if self.watches_resources:
                stack.enter_context(resources.watching())
            stack.callback(self._watchdog.stop)
            self._watchdog.start(lambda: f"{dict(values) or 'the script'} on {scenario!r}")
            stack.enter_context(self._routing.applied(scenario))
            if self._cleans_up:
                stack.enter_context(isolation.listing_processes(processes))
            stack.enter_context(self._files.watching(lambda file: self._refuse_file(hooks, file)))
            stack.enter_context(isolation.own_process(self.sources[0], stdin, stdout, stderr))
            stack.enter_context(modules.installed())
            self._execute(modules, hooks)
            remarks_of(scenario).update(map(ReadBack, self._files.read_back))
        hooks.check_end(modules.loaded)
        remarks_of(scenario).update(map(Unused, self._unused))
        output = ""
        if isinstance(stdout, isolation.Printout):
            output = printed.plain(stdout.text())
        return Ending(modules.loaded, hooks, output, resources)

    def _standard_output(self, show_prints: bool) -> TextIO:
        if show_prints:
            return isolation.Echo(sys.stdout)
        if self._keeps_output:
            return isolation.Printout()
        return _nowhere()

    def _execute(self, modules: isolation.FreshModules, hooks: Hooks) -> None:
        try:
            modules.run_main()
        except (Exception, SystemExit, Stop) as error:
            is_normal_end = isinstance(error, SystemExit) and error.code in (None, 0)
            if not is_normal_end and not hooks.mistake:
                self._fail(error)
        if hooks.mistake:
            raise Misuse(hooks.mistake)

    def _fail(self, error: BaseException) -> NoReturn:
        # SimPy raises a copy from its event loop. The original knows the process's line.
        while type(error.__cause__) is type(error) and error.__cause__.args == error.args:
            error = error.__cause__
        lines = [
            self._by_path[frame.f_code.co_filename].quote(line)
            for frame, line in traceback.walk_tb(error.__traceback__)
            if frame.f_code.co_filename in self._by_path
        ]
        if lines:
            where = lines[-1]
        else:
            where = self.sources[0].path
        if isinstance(error, SystemExit):
            raise BadOutput(f"called sys.exit({error.code!r}) at {where}.") from error
        raise BadOutput(f"raised {type(error).__name__} at {where}: {error}") from error

    def _refuse_input(self, hooks: Hooks) -> NoReturn:
        hooks.stop(
            f"The script waits for input() at {self._line_of(sys._getframe())}, and nobody is "
            "there to answer. If the answer is assigned to a name, give that name a value with "
            "--set NAME=VALUE (fixed= in Python), and the question is skipped."
        )

    def _refuse_file(self, hooks: Hooks, file: str) -> NoReturn:
        hooks.stop(
            f"The script reads {file} at {self._line_of(sys._getframe())}, and an earlier "
            "replication has written to that file, so the designs would mix. Let the script empty "
            "the file when it starts. If the file only holds data that never change, it is there "
            "now, so start again."
        )

    def _line_of(self, frame: FrameType | None) -> str | None:
        """The script's innermost line in this stack."""
        while frame is not None:
            if frame.f_code.co_filename in self._by_path:
                return self._by_path[frame.f_code.co_filename].quote(frame.f_lineno or 1)
            frame = frame.f_back
        return None

    def _name_assigned_in(self, frame: FrameType) -> str | None:
        assigned = self._assigned.get(frame.f_code.co_filename)
        if not assigned:
            return None
        return assigned.get(position_of(frame))


def _locals_in(variables: Variables) -> dict[str, list[Variable]]:
    found: dict[str, list[Variable]] = {}
    for variable in variables:
        if variable.kind == "function" and not variable.bindings[0].is_argument:
            found.setdefault(variable.path[-1], []).append(variable)
            found.setdefault(variable.name, []).append(variable)
    return found


def _assigned_by_call(tree: ast.Module) -> dict[Position, str]:
    """For each call within an assignment, the name that it is assigned to."""
    names: dict[Position, str] = {}
    for node in ast.walk(tree):
        for target, value in syntax.assignments(node):
            while isinstance(target, ast.Subscript):
                target = target.value
            name = syntax.last_name(target)
            if name and value:
                calls = (each for each in ast.walk(value) if isinstance(each, ast.Call))
                names |= {(each.end_lineno, each.end_col_offset): name for each in calls}
    return names


def _nowhere() -> TextIO:
    stream = _open_nowhere()
    if stream.buffer is None or stream.closed:  # The script has detached or closed it.
        _open_nowhere.cache_clear()
    return _open_nowhere()


@cache
def _open_nowhere() -> TextIO:
    return os.fdopen(os.open(os.devnull, os.O_WRONLY), "w", encoding="utf-8", errors="replace")
