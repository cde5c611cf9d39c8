"""One replication of a script, from arranging its process to clearing up after it."""

import os
import sys
import threading
import traceback
import weakref
from collections.abc import Generator, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, redirect_stderr, redirect_stdout
from functools import cache, partial
from types import ModuleType
from typing import Any, NamedTuple, NoReturn, TextIO

from simopt_rs.core.random.scenario import Scenario, remarks_of
from simopt_rs.core.samples.outputs import BadOutput
from simopt_rs.simulators.backup import Backup
from simopt_rs.simulators.base import Misuse
from simopt_rs.simulators.context import RunContext, run_context, running_in
from simopt_rs.simulators.data_files import DataFile
from simopt_rs.simulators.remarks import Unused
from simopt_rs.simulators.routing.patching import exclusive, refuse_draws_in_child
from simopt_rs.simulators.script import audit, isolation, printed
from simopt_rs.simulators.script.children import Children
from simopt_rs.simulators.script.databases import Databases
from simopt_rs.simulators.script.files import Files
from simopt_rs.simulators.script.footprint import footprint
from simopt_rs.simulators.script.hooks import Hooks, Stop
from simopt_rs.simulators.script.named_files import NamedFiles
from simopt_rs.simulators.script.program import Program
from simopt_rs.simulators.script.resources import Resources
from simopt_rs.simulators.script.rewriting import HOOKS
from simopt_rs.simulators.script.sources import Source

#: What this process knows of the files of each program's latest run.
_files: weakref.WeakKeyDictionary[Program, tuple[Backup | None, Files, NamedFiles]]
_files = weakref.WeakKeyDictionary()
#: In a child of a script, what stays arranged until the child ends.
_arranged_for_good = ExitStack()


class Ending(NamedTuple):
    """What a run of the script has left."""

    modules: Mapping[str, ModuleType]
    hooks: Hooks
    output: str
    resources: Resources


@contextmanager
def replication(
    program: Program,
    values: Mapping[str, Any],
    scenario: Scenario,
    *,
    warmup: float = 0.0,
    show_prints: bool = False,
) -> Iterator[Ending]:
    """Run the script. What it has left is to be read within the block."""
    with exclusive:
        usage = footprint()
        running = _Replication(program, values, scenario, warmup, show_prints)
        try:
            with running.watching_files():
                try:
                    yield running.run()
                finally:
                    running.drop_remains()
        finally:
            del running
            files, _ = _files_of(program)
            with _silenced():
                usage.clear_up(files.has_used_any)


class _Replication:
    def __init__(
        self,
        program: Program,
        values: Mapping[str, Any],
        scenario: Scenario,
        warmup: float,
        show_prints: bool,
    ) -> None:
        self._program, self._values, self._scenario = program, values, scenario
        self._show_prints = show_prints
        self._remarks = remarks_of(scenario)
        self._hooks = Hooks(values, program.varied, program.texts)
        names: dict[str, Any] = {HOOKS: self._hooks}
        if program.sources[0].cells:
            names["display"] = print
        self._modules = isolation.FreshModules(program.code, names)
        self._resources = Resources(program.name_assigned_in, warmup)
        self._files, self._named_files = _files_of(program)
        self._processes: list[Generator[Any, Any, Any]] = []

    @contextmanager
    def watching_files(self, *, in_child: bool = False) -> Iterator[None]:
        """Also the environment and new processes, through which a script reaches outside too."""
        program, files = self._program, self._files
        files.begin(self._remarks, self._refuse, in_child=in_child)
        self._named_files.begin()
        databases = Databases(files)
        environment = isolation.Environment()
        edited = {variable.module for variable in program.varied.values()}
        children = Children(program.sources, edited, self._adoption(), self._refuse)
        handlers = {**files.handlers, **databases.handlers}
        handlers |= {**environment.handlers, **children.handlers}
        try:
            with databases.watching(), children.watching(), audit.listening(handlers):
                yield
        except Stop:  # An output's expression has done what the script may not.
            raise Misuse(self._hooks.mistake) from None
        finally:
            environment.restore()
            self._named_files.end()
            files.end()

    def run(self) -> Ending:
        program, hooks = self._program, self._hooks
        stdout = self._standard_output()
        threads = set(threading.enumerate())
        with ExitStack() as stack:
            stack.enter_context(isolation.insisting_on_interrupts())
            stack.callback(program.watchdog.stop)
            program.watchdog.start(self._describe)
            self._arrange(stack, stdout)
            self._execute()
        hooks.check_end(self._modules.loaded)
        self._remarks.update(map(Unused, program.unused))
        self._remarks.update(map(DataFile, self._modules.unforeseen))
        self._note_threads(set(threading.enumerate()) - threads)
        output = ""
        if isinstance(stdout, isolation.Printout):
            output = printed.plain(stdout.text())
        return Ending(self._modules.loaded, hooks, output, self._resources)

    def run_in_child(self) -> None:
        """The top level draws what it drew in the parent, and nothing else may draw."""
        _arranged_for_good.enter_context(self.watching_files(in_child=True))
        self._arrange(_arranged_for_good, self._standard_output())
        self._modules.run_main_in_child()
        refuse_draws_in_child()

    def drop_remains(self) -> None:
        with _silenced():
            isolation.end_processes(self._processes)
            self._modules.drop_variables()
            self._hooks.frames.clear()
            self._hooks.given.clear()
            self._resources.by_name.clear()
            self._processes.clear()

    def _arrange(self, stack: ExitStack, stdout: TextIO) -> None:
        program = self._program
        stdin = isolation.NoInput(self._refuse_input)
        stderr = _nowhere()
        if self._show_prints:
            stderr = sys.stderr
        if program.plots:
            stack.enter_context(isolation.unseen_plots())
        if program.logs:
            stack.enter_context(isolation.own_logging())
        if program.watches_resources:
            stack.enter_context(self._resources.watching())
        stack.enter_context(program.routing.applied(self._scenario))
        if program.cleans_up:
            stack.enter_context(isolation.listing_processes(self._processes))
        stack.enter_context(isolation.own_process(program.sources[0], stdin, stdout, stderr))
        stack.enter_context(self._modules.installed())

    def _standard_output(self) -> TextIO:
        if self._show_prints:
            return isolation.Echo(sys.stdout)
        if self._program.keeps_output:
            return isolation.Printout()
        return _nowhere()

    def _execute(self) -> None:
        try:
            self._modules.run_main()
        except KeyboardInterrupt:
            raise
        except BaseException as error:
            is_normal_end = isinstance(error, SystemExit) and error.code in (None, 0)
            if not is_normal_end and not self._hooks.mistake:
                self._fail(error)
        if self._hooks.mistake:
            raise Misuse(self._hooks.mistake)

    def _fail(self, error: BaseException) -> NoReturn:
        # SimPy raises a copy from its event loop. The original knows the process's line.
        while type(error.__cause__) is type(error) and error.__cause__.args == error.args:
            error = error.__cause__
        sources = self._program.by_path
        steps = [
            (sources[frame.f_code.co_filename], line)
            for frame, line in traceback.walk_tb(error.__traceback__)
            if frame.f_code.co_filename in sources
        ]
        if steps:
            source, line = steps[-1]
            where = source.quote(line)
        else:
            where = self._program.sources[0].path
        if isinstance(error, SystemExit):
            raise BadOutput(f"called sys.exit({error.code!r}) at {where}.") from error
        raise BadOutput(f"raised {type(error).__name__} at {where}: {error}") from error

    def _note_threads(self, started: set[threading.Thread]) -> None:
        """Python would wait for them before it ends. An idle one of a library is of no account."""
        for thread in started:
            if not self._program.line_of(sys._current_frames().get(thread.ident or 0)):
                continue
            isolation.abandon(thread)
            if not thread.daemon:
                self._remarks.add(
                    "The script ended while a thread of its own was still running, and its outputs "
                    "were taken then. If the thread adds to them, let the script join it."
                )

    def _refuse(self, start: str, rest: str) -> NoReturn:
        line = self._program.line_of(sys._getframe())
        if line:
            start += f" at {line}"
        if self._files.is_in_child:  # A pool passes an exception on, but waits for a lost child.
            raise RuntimeError(start + rest)
        self._hooks.stop(start + rest)

    def _refuse_input(self) -> NoReturn:
        self._refuse(
            "The script waits for input()",
            ", and nobody is there to answer. If the answer is assigned to a name, give that name "
            "a value with --set NAME=VALUE (fixed= in Python), and the question is skipped.",
        )

    def _describe(self) -> str:
        return f"{dict(self._values) or 'the script'} on {self._scenario!r}"

    def _adoption(self) -> partial[None]:
        context = run_context()._replace(backup=self._files.backup)
        scenario = Scenario(self._scenario.root_seed, self._scenario.index)
        sources = self._program.sources
        return partial(_adopt, sources, self._values, scenario, context, self._show_prints)


def _adopt(
    sources: Sequence[Source],
    values: Mapping[str, Any],
    scenario: Scenario,
    context: RunContext,
    show_prints: bool,
) -> None:
    """Give a child of the script the same modules as its parent has."""
    _arranged_for_good.enter_context(running_in(context))
    program = Program(sources, values, {}, native_site_names=context.native_site_names)
    _Replication(program, values, scenario, 0.0, show_prints).run_in_child()


def _files_of(program: Program) -> tuple[Files, NamedFiles]:
    of_the_run = run_context().backup
    if program not in _files or _files[program][0] != of_the_run:
        backup = of_the_run or Backup.new()
        if of_the_run is None:
            weakref.finalize(program, backup.close)
        files = Files(backup, program.by_path, is_one_run=of_the_run is not None)
        named = NamedFiles(program.file_names, program.sources[0], files)
        _files[program] = of_the_run, files, named
    return _files[program][1:]


@contextmanager
def _silenced() -> Iterator[None]:
    with redirect_stdout(_nowhere()), redirect_stderr(_nowhere()):
        yield


def _nowhere() -> TextIO:
    stream = _open_nowhere()
    if stream.buffer is None or stream.closed:  # The script has detached or closed it.
        _open_nowhere.cache_clear()
    return _open_nowhere()


@cache
def _open_nowhere() -> TextIO:
    return os.fdopen(os.open(os.devnull, os.O_WRONLY), "w", encoding="utf-8", errors="replace")
