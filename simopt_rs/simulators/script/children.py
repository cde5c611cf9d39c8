"""The processes that a script starts.

A forked child has all that its parent had. Any other one imports the files from the disk, where
they lack the design's values. That is how `multiprocessing` starts them on macOS and Windows, and
on Linux from Python 3.14.
"""

import os
import re
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import contextmanager
from multiprocessing import spawn
from multiprocessing.process import BaseProcess
from typing import Any

import cloudpickle

from simopt_rs.simulators.script.audit import Handlers
from simopt_rs.simulators.script.files import Refuse
from simopt_rs.simulators.script.sources import Source

#: A child needs its parent's search path before it can import anything of ours.
_PREPARE = """
import multiprocessing.spawn, pickle
multiprocessing.spawn.prepare(data)
pickle.loads(adopt)()
"""
_RUNS_PYTHON = re.compile(r"python.*(?:\.py\b| -c | -m (?!pip\b))|^\S+\.py\b", re.IGNORECASE)


class _Preparation:
    """A child unpickles what `spawn.get_preparation_data` gave before anything else."""

    def __init__(self, data: dict[str, Any], adopt: Callable[[], None]) -> None:
        self._names = {"data": data, "adopt": cloudpickle.dumps(adopt)}

    def __reduce__(self) -> tuple[Any, ...]:
        return exec, (_PREPARE, self._names)


class Children:
    """Sees that they get the design's values, or are refused.

    `edited` names the modules that are given values. A child of `multiprocessing` calls `adopt`,
    in place of importing the script from the disk.
    """

    def __init__(
        self,
        sources: Sequence[Source],
        edited: Collection[str],
        adopt: Callable[[], None],
        refuse: Refuse,
    ) -> None:
        self._script = sources[0]
        self._is_edited = bool(edited)
        self._edited_helpers = [each for each in sources[1:] if each.module in edited]
        self._adopt, self._refuse = adopt, refuse

    @property
    def handlers(self) -> Handlers:
        return {
            "subprocess.Popen": lambda program, arguments, *_: self._see_command(arguments),
            "os.system": self._see_command,
        }

    @contextmanager
    def watching(self) -> Iterator[None]:
        prepare, start = spawn.get_preparation_data, BaseProcess.start

        def get_preparation_data(name: str) -> dict[str, Any]:
            data = prepare(name)
            data.pop("init_main_from_path", None)
            return {**data, "simopt_rs": _Preparation(data, self._adopt)}

        def see_and_start(process: BaseProcess) -> None:
            # Those of joblib are sent the script's functions, but import its modules.
            if "loky" in type(process).__module__ and self._edited_helpers:
                self._refuse_for(self._edited_helpers[0])
            start(process)

        spawn.get_preparation_data = get_preparation_data
        BaseProcess.start = see_and_start  # type: ignore[assignment, method-assign]
        try:
            yield
        finally:
            spawn.get_preparation_data = prepare
            BaseProcess.start = start  # type: ignore[method-assign]

    def _see_command(self, command: Any) -> None:
        if not isinstance(command, list | tuple):
            command = [command]
        text = " ".join(map(os.fsdecode, command))
        if not _RUNS_PYTHON.search(text):
            return
        if self._is_edited and re.search(rf"(?<![\w.]){re.escape(self._script.name)}\b", text):
            self._refuse_for(self._script)
        if self._edited_helpers:
            self._refuse_for(self._edited_helpers[0])

    def _refuse_for(self, source: Source) -> None:
        self._refuse(
            "The script starts another Python",
            f", which would read {source.name} from the disk, without the design's values. Vary a "
            "name that the script passes on to it, or let the script run in one process and use "
            "workers (--workers) instead.",
        )
