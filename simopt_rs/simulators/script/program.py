"""A script compiled for one set of varied names and outputs."""

import ast
import linecache
import re
from collections.abc import Collection, Mapping, Sequence
from types import FrameType

from simopt_rs.core.code import unparsing
from simopt_rs.core.code.nesting import walking_trees
from simopt_rs.core.errors import InputError
from simopt_rs.simulators.routing.patching import Routing
from simopt_rs.simulators.routing.places import Places, Position, position_of
from simopt_rs.simulators.script import named_files, syntax
from simopt_rs.simulators.script.expressions import CALLED, OF_RESOURCES, Expression
from simopt_rs.simulators.script.rewriting import Rewriter
from simopt_rs.simulators.script.sources import Source, imported_by
from simopt_rs.simulators.script.uses import uses_in
from simopt_rs.simulators.script.values import texts_in
from simopt_rs.simulators.script.variables import Variable, Variables, is_unused
from simopt_rs.simulators.script.watchdog import Watchdog

_PLOTS = re.compile(r"\b(?:matplotlib|pylab|seaborn)\b|\.(?:plot|hist|boxplot)\b")
#: Code that may run when a suspended SimPy process is dropped.
_CLEAN_UP = re.compile(r"\b(?:finally|__exit__|GeneratorExit|except\s*(?::|BaseException))")


class Program:
    """Without `outputs` it keeps all that any expression could ask for."""

    def __init__(
        self,
        sources: Sequence[Source],
        names: Collection[str],
        outputs: Mapping[str, str] | None,
        *,
        native_site_names: bool = False,
    ) -> None:
        self.sources = sources
        self.by_path = {source.path: source for source in reversed(sources)}
        with walking_trees(sources[0].name):
            self.variables = Variables(sources)
            self.varied = {name: self.variables.find(name) for name in names}
            #: The variables of functions, by their own name and by their full one.
            self.locals = _locals_in(self.variables)
            whole = {*names, *self.locals}
            texts = outputs or {}
            self.expressions = {key: Expression(key, text, whole) for key, text in texts.items()}
            wanted = {name for each in self.expressions.values() for name in each.names}
            if outputs is None:
                wanted = {*self.locals, CALLED + "printed", CALLED + "waits"}
            self._read_needs(wanted)
            self._compile(wanted, native_site_names)
        self.watchdog = Watchdog(self.line_of)

    def line_of(self, frame: FrameType | None) -> str | None:
        """The script's innermost line in this stack."""
        while frame is not None:
            if frame.f_code.co_filename in self.by_path:
                return self.by_path[frame.f_code.co_filename].quote(frame.f_lineno or 1)
            frame = frame.f_back
        return None

    def name_assigned_in(self, frame: FrameType) -> str | None:
        assigned = self._assigned.get(frame.f_code.co_filename)
        if not assigned:
            return None
        return assigned.get(position_of(frame))

    def _read_needs(self, wanted: Collection[str]) -> None:
        """What a replication must arrange, as far as the text tells."""
        sources, variables = self.sources, self.variables
        self.keeps_output = CALLED + "printed" in wanted
        self.watches_resources = any(CALLED + name in wanted for name in OF_RESOURCES)
        self.plots = any(_PLOTS.search(source.text) for source in sources)
        self.logs = any("logging" in imported_by(source) for source in sources)
        self.cleans_up = any(_CLEAN_UP.search(source.text) for source in sources)
        self.texts = texts_in(variables.trees.values())
        self.file_names = named_files.names_in(sources)
        self.unused = [name for name, each in self.varied.items() if is_unused(each, variables)]

    def _compile(self, wanted: Collection[str], native_site_names: bool) -> None:
        trees = {source.path: self.variables.trees[source.module] for source in self.sources[::-1]}
        unparse = unparsing.chosen(native=native_site_names)
        uses = {path: uses_in(tree, unparse) for path, tree in trees.items()}
        self.routing = Routing(Places(uses, native=native_site_names), loaded=False)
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
                where = self.by_path[path].quote(error.lineno or 1)
                raise InputError(f"{where} is not valid in a script: {error.msg}.") from None
            # Tracebacks show the text that ran, even of a notebook, or on another machine.
            lines = [line + "\n" for line in self.by_path[path].text.split("\n")]
            linecache.cache[path] = (0, None, lines, path)
        self.code = {source.module: (source, code[source.path]) for source in self.sources}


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
