"""Giving a script the process as ``python script.py`` would, and taking it back afterwards."""

import builtins
import io
import logging
import os
import sys
import warnings
from collections import OrderedDict
from collections.abc import Callable, Generator, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, redirect_stderr, redirect_stdout, suppress
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any, NoReturn, TextIO

import numpy as np
import simpy

from simopt_rs.core.ownership import is_users
from simopt_rs.simulators.routing.patching import namespace_of
from simopt_rs.simulators.script.sources import MAIN, Source


class FreshModules(MetaPathFinder, Loader):
    """Runs the script and the user's modules from their compiled code, each as a new module."""

    def __init__(self, code: Mapping[str, tuple[Source, CodeType]], names: dict[str, Any]) -> None:
        self._code = code
        self._names = names
        self.loaded: dict[str, ModuleType] = {}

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
    """The arguments, the search path, the working folder, the standard streams and warnings."""
    saved = sys.argv, sys.path, sys.stdin, sys.stdout, sys.stderr
    folder = os.getcwd()  # noqa: PTH109  Several times faster.
    sys.argv = [script.path]
    # At the end, so that a file called queue.py is not what a library gets.
    sys.path = [*sys.path, os.path.dirname(script.path)]  # noqa: PTH120
    sys.stdin, sys.stdout, sys.stderr = stdin, stdout, stderr
    try:
        with np.errstate(), np.printoptions(), warnings.catch_warnings():
            yield
    finally:
        last = sys.stdout
        sys.argv, sys.path, sys.stdin, sys.stdout, sys.stderr = saved
        os.chdir(folder)
        if isinstance(last, io.TextIOWrapper) and not last.closed:
            last.flush()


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


def end_processes(generators: list[Generator[Any, Any, Any]], output: TextIO) -> None:
    """Left to the garbage collector, their ``finally`` would print and draw in a later run."""
    with redirect_stdout(output), redirect_stderr(output):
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
