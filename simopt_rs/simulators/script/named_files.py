"""The files that a script names, if it can reach them by ways that Python does not announce.

Compiled libraries, such as Polars and h5py, and outside programs open files by themselves. So the
files whose names stand in such a script are saved beforehand, and looked at after each replication.
"""

import ast
import re
import sys
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from simopt_rs.simulators.backup import signature_of
from simopt_rs.simulators.data_files import DataFile
from simopt_rs.simulators.script.files import Files
from simopt_rs.simulators.script.sources import Source, imported_by

#: Most such files are only read, so larger ones are not worth copying at each start.
_MAX_BYTES = 100_000_000
_MOST_NAMES = 200
#: Libraries that open all their files through Python.
_ANNOUNCING = {*sys.stdlib_module_names, "numpy", "scipy", "pandas", "matplotlib", "pylab", "simpy"}
_ANNOUNCING -= {"concurrent", "ctypes", "dbm", "multiprocessing", "shelve", "subprocess"}
_SHELL_CALL = re.compile(r"\b(?:system|popen)\(")
_FILE_NAME = re.compile(r"[\w./\\:-]*\w\.[A-Za-z]\w{0,9}")
#: Code is known apart from data, and pictures are results.
_NO_DATA = (".py", ".ipynb", ".png", ".pdf", ".svg", ".jpg")


def names_in(sources: Sequence[Source]) -> list[str]:
    """The words of its strings that look like names of files."""
    imported = {name.partition(".")[0] for source in sources for name in imported_by(source)}
    imported -= {source.module for source in sources}
    if imported <= _ANNOUNCING and not any(_SHELL_CALL.search(each.text) for each in sources):
        return []
    names: list[str] = []
    for source in sources:
        for node in ast.walk(source.parse()):
            if isinstance(node, ast.Constant) and isinstance(node.value, str):
                words = [node.value, *re.split(r"""[\s<>=;|"'(),]+""", node.value[:1000])]
                names += (word for word in words if _FILE_NAME.fullmatch(word.replace(" ", "_")))
    return list(dict.fromkeys(names))[:_MOST_NAMES]


class NamedFiles:
    """Each name may be meant in the working folder, or beside the script."""

    def __init__(self, names: Sequence[str], script: Source, files: Files) -> None:
        self._files = files
        folders = (Path(), Path(script.path).parent)
        located = {files.locate(folder / name) for name in names for folder in folders}
        self._paths = [path for path in located if path and Path(path).suffix != ".py"]
        for path in self._paths:
            signature = signature_of(path)
            if signature is None or signature.size <= _MAX_BYTES:
                with suppress(OSError):  # The script may never touch it.
                    files.backup.keep([path])

    def begin(self) -> None:
        for path in self._paths:
            self._files.watch(path)

    def end(self) -> None:
        files = self._files
        for path in self._paths:
            is_left_alone = signature_of(path) and not files.is_fresh(path)
            if not is_left_alone or files.backup.was_written(path):
                continue
            if files.has_changed_unseen(path):
                files.remarks.add(
                    f"Some replications wrote {files.backup.shown(path)}, through compiled code or "
                    "another program, and later ones did not. If those read it, as from a cache, "
                    "the designs mix and this answer is wrong."
                )
            elif Path(path).suffix not in _NO_DATA:
                files.remarks.add(DataFile(path))
