"""Giving a script the process as ``python script.py`` would, and taking it back afterwards."""

import builtins
import functools
import io
import logging
import os
import signal
import sys
import threading
import warnings
import weakref
from collections import OrderedDict
from collections.abc import Callable, Generator, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any, NoReturn, TextIO

import numpy as np
import simpy

from simopt_rs.core.code.nesting import recursion_limit, stack_depth
from simopt_rs.core.code.ownership import is_users
from simopt_rs.simulators.routing.patching import namespace_of
from simopt_rs.simulators.script.audit import Handlers
from simopt_rs.simulators.script.sources import MAIN, Source

_MAIN_IN_CHILD = "__mp_main__"
#: The frames between a script's call of a random function and the number.
_FRAMES_OF_A_DRAW = 50


class FreshModules(MetaPathFinder, Loader):
    """Runs the script and the user's modules from their compiled code, each as a new module."""

    def __init__(self, code: Mapping[str, tuple[Source, CodeType]], names: dict[str, Any]) -> None:
        self._code = code
        self._names = names
        self.loaded: dict[str, ModuleType] = {}
        #: The files of the user's modules that were imported although no statement names them.
        self.unforeseen: list[str] = []

    def find_spec(self, name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        if name not in self._code:
            return None
        source, _ = self._code[name]
        spec = ModuleSpec(name, self, origin=source.path)
        if source.is_package:
            spec.submodule_search_locations = [str(Path(source.path).parent)]
        return spec

    def exec_module(self, module: ModuleType) -> None:
        source, code = self._code[module.__name__]
        vars(module).update(self._names, __file__=source.path)
        self.loaded[module.__name__] = module
        exec(code, vars(module))

    def run_main(self) -> None:
        main = sys.modules[MAIN] = ModuleType(MAIN)
        vars(main)["__builtins__"] = builtins
        self.exec_module(main)

    def run_main_in_child(self) -> None:
        """As `multiprocessing` does, under a name that keeps its main block from running."""
        source, code = self._code[MAIN]
        main = sys.modules[MAIN] = sys.modules[_MAIN_IN_CHILD] = ModuleType(_MAIN_IN_CHILD)
        vars(main).update(self._names, __file__=source.path)
        exec(code, vars(main))

    def drop_variables(self) -> None:
        """A function that a library has kept would otherwise keep them all alive."""
        for module in self.loaded.values():
            variables = vars(module)
            while variables:  # The latest first, so that a __del__ still finds the imports.
                variables.popitem()

    @contextmanager
    def installed(self) -> Iterator[None]:
        """Hide the modules that the caller has imported already, and leave none of ours behind."""
        packages = {name for name in self._code if name != MAIN and name in sys.modules}
        names = [MAIN]
        if packages:
            names += [name for name in sys.modules if name.partition(".")[0] in packages]
        hidden = {name: sys.modules.pop(name) for name in names if name in sys.modules}
        count = len(sys.modules)
        sys.meta_path.insert(0, self)
        try:
            yield
        finally:
            sys.meta_path.remove(self)
            for name in self._code:
                sys.modules.pop(name, None)
            if len(sys.modules) != count:  # Libraries, or modules that no import statement names.
                for name, module in list(sys.modules.items())[count:]:
                    file = namespace_of(module).get("__file__")
                    if isinstance(file, str) and is_users(file) and Path(file).is_file():
                        del sys.modules[name]
                        self.unforeseen.append(file)
            sys.modules.update(hidden)


class NoInput(io.TextIOBase):
    """Standard input, where nobody is there to answer."""

    def __init__(self, refuse: Callable[[], NoReturn]) -> None:
        self._refuse = refuse

    def read(self, size: int | None = -1, /) -> NoReturn:
        self._refuse()

    readline = read


class Printout(io.TextIOWrapper):
    """Keeps what is printed. It has all that scripts expect of standard output."""

    def __init__(self) -> None:
        self._kept = _Unclosable()
        super().__init__(self._kept, encoding="utf-8", errors="replace", newline="\n")

    def text(self) -> str:
        return self._kept.getvalue().decode("utf-8", "replace")


class _Unclosable(io.BytesIO):
    """A script may wrap it in a stream of its own, which closes it when that is dropped."""

    def close(self) -> None:
        pass


class Echo(Printout):
    """Also passes it on."""

    def __init__(self, to: TextIO) -> None:
        super().__init__()
        self._to = to

    def write(self, text: str) -> int:
        self._to.write(text)
        return super().write(text)


@contextmanager
def own_process(script: Source, stdin: Any, stdout: TextIO, stderr: TextIO) -> Iterator[None]:
    """The arguments, search path, working folder, standard streams, warnings and stack."""
    saved = sys.argv, sys.path, sys.stdin, sys.stdout, sys.stderr
    folder = os.getcwd()  # noqa: PTH109  Several times faster.
    sys.argv = [script.path]
    # At the end, so that a file called queue.py is not what a library gets.
    sys.path = [*sys.path, os.path.dirname(script.path)]  # noqa: PTH120
    sys.stdin, sys.stdout, sys.stderr = stdin, stdout, stderr
    room = recursion_limit(sys.getrecursionlimit() + stack_depth() + _FRAMES_OF_A_DRAW)
    try:
        with np.errstate(), np.printoptions(), warnings.catch_warnings(), room:
            yield
    finally:
        last = sys.stdout
        sys.argv, sys.path, sys.stdin, sys.stdout, sys.stderr = saved
        os.chdir(folder)
        if isinstance(last, io.TextIOWrapper) and not last.closed:
            last.flush()


class Environment:
    """Puts back the environment variables that a script sets."""

    def __init__(self) -> None:
        self._before: dict[str, str | None] = {}

    @property
    def handlers(self) -> Handlers:
        return {"os.putenv": self._save, "os.unsetenv": self._save}

    def restore(self) -> None:
        for name, value in self._before.items():
            if value is None:
                os.environ.pop(name, None)
            else:
                os.environ[name] = value

    def _save(self, name: str | bytes, value: object = None) -> None:
        name = os.fsdecode(name)
        self._before.setdefault(name, os.environ.get(name))


@contextmanager
def insisting_on_interrupts() -> Iterator[None]:
    """Ctrl-C raises at the end of the block, if the script has caught it."""
    usual = signal.getsignal(signal.SIGINT)
    on_main = threading.current_thread() is threading.main_thread()
    if usual is not signal.default_int_handler or not on_main:
        yield
        return
    presses = []

    def interrupt(*_: object) -> NoReturn:
        presses.append(True)
        raise KeyboardInterrupt

    signal.signal(signal.SIGINT, interrupt)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, usual)
        if presses:
            raise KeyboardInterrupt from None


def abandon(thread: threading.Thread) -> None:
    """A thread that outlives its script fails for lack of its variables, which needs no word."""
    _abandoned_threads().add(thread)


@functools.cache
def _abandoned_threads() -> weakref.WeakSet[threading.Thread]:
    threads: weakref.WeakSet[threading.Thread] = weakref.WeakSet()
    report = threading.excepthook

    def report_others(failure: threading.ExceptHookArgs) -> None:
        if failure.thread not in threads:
            report(failure)

    threading.excepthook = report_others
    return threads


@contextmanager
def listing_processes(generators: list[Generator[Any, Any, Any]]) -> Iterator[None]:
    """Add the generator of each SimPy process that starts."""
    start = simpy.Process.__init__

    def start_and_list(process: Any, env: Any, generator: Any) -> None:
        start(process, env, generator)
        generators.append(generator)

    simpy.Process.__init__ = start_and_list  # type: ignore[assignment, method-assign]
    try:
        yield
    finally:
        simpy.Process.__init__ = start  # type: ignore[method-assign]


def end_processes(generators: list[Generator[Any, Any, Any]]) -> None:
    """Left to the garbage collector, their ``finally`` would print and draw in a later run."""
    for generator in generators:
        with suppress(Exception):
            generator.close()


@contextmanager
def own_logging() -> Iterator[None]:
    """A handler that stayed would write each line twice next time, or to the wrong stream."""
    saved = {logger: (logger.handlers[:], logger.level) for logger in _loggers()}
    logging.root.handlers.clear()  # Otherwise basicConfig does nothing.
    try:
        yield
    finally:
        for logger in _loggers():
            handlers, level = saved.get(logger, ([], logging.NOTSET))
            for added in set(logger.handlers) - set(handlers):
                added.close()
            logger.handlers[:] = handlers
            if logger.level != level:
                logger.setLevel(level)


def _loggers() -> Sequence[logging.Logger]:
    named = logging.root.manager.loggerDict.values()
    return [logging.root, *(each for each in named if isinstance(each, logging.Logger))]


@contextmanager
def unseen_plots() -> Iterator[None]:
    """Figures are drawn on no screen, and dropped. The caller's own figures stay as they are."""
    import matplotlib
    import pylab  # type: ignore[import-untyped]
    from matplotlib import pyplot
    from matplotlib._pylab_helpers import Gcf
    from matplotlib.figure import Figure

    with ExitStack() as stack:

        def replace(holder: object, name: str, value: object) -> None:
            stack.callback(setattr, holder, name, getattr(holder, name))
            setattr(holder, name, value)

        backend = matplotlib.get_backend()
        if backend.lower() != "agg":
            stack.callback(pyplot.switch_backend, backend)
        replace(Gcf, "figs", OrderedDict())
        if backend.lower() != "agg":
            pyplot.switch_backend("agg")
        for name in ("show", "pause", "ion", "waitforbuttonpress", "savefig"):
            replace(pyplot, name, _nothing)
            replace(pylab, name, _nothing)
        replace(matplotlib, "use", _nothing)
        replace(Figure, "show", _nothing)
        replace(Figure, "savefig", _nothing)
        yield


def _nothing(*arguments: object, **keywords: object) -> None:
    pass
